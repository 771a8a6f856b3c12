# The rules expect a scrape job named "brakewatch". They are for maintenance, and replace no alarm at the machine.
groups:
  - name: brakewatch
    rules:
      - alert: BrakewatchDown
        expr: up{job="brakewatch"} == 0 or absent(up{job="brakewatch"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A gateway does not answer, so nothing is known of its axes."
      - alert: BrakewatchAxisAlarm
        expr: brakewatch_warning{level="alarm"} == 1
        labels: {severity: critical}
        annotations:
          summary: "Axis {{ $labels.axis }}: {{ $labels.warning }}."
      - alert: BrakewatchAxisUnknown
        expr: brakewatch_warning{level="unknown"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Axis {{ $labels.axis }} is not monitored."
      - alert: BrakewatchAxisWarning
        expr: brakewatch_warning{level="warning"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Axis {{ $labels.axis }}: {{ $labels.warning }}."
      - alert: BrakewatchLinkDown
        expr: brakewatch_link_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The link to {{ $labels.link }} is down."
      - alert: BrakewatchLinkUnsteady
        expr: increase(brakewatch_link_connects_total[15m]) > 5
        labels: {severity: warning}
        annotations:
          summary: "The link to {{ $labels.link }} keeps dropping."
      - alert: BrakewatchNotice
        expr: brakewatch_notice == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The gateway reports {{ $labels.notice }}. See its alarm list."
