"""OPC UA controllers, by subscription or by polling."""
