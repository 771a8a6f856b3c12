<?xml version="1.0" encoding="UTF-8"?>
<!-- For WinSW. Put it beside the folder "venv", with WinSW's program renamed to windows-service.exe. -->
<service>
  <id>brakewatch</id>
  <name>Brakewatch</name>
  <description>Advisory monitor of e-stop distance and holding margin</description>
  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m gateway run "%BASE%\gateway.toml"</arguments>
  <startmode>Automatic</startmode>
  <onfailure action="restart" delay="2 sec"/>
  <!-- WinSW stops it with Ctrl-C, on which the gateway writes status 0 to every output. -->
  <stoptimeout>30 sec</stoptimeout>
  <log mode="roll-by-size"/>
</service>
