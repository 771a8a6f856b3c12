"""The running state that devices feed and that servers, alarms and the audit look at."""
