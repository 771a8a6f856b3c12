rule_files: [../../deploy/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="brakewatch"}', values: 1x20 0x10}
      - {series: 'brakewatch_warning{axis="z",level="alarm",warning="CANNOT_STOP"}', values: 0x5 1x10}
      - {series: 'brakewatch_warning{axis="z",level="unknown",warning="DATA_INVALID"}', values: 0x5 1x10}
      - {series: 'brakewatch_warning{axis="z",level="warning",warning="AUDIT_FAULT"}', values: 0x5 1x10}
      - {series: 'brakewatch_link_up{link="plc"}', values: 1x5 0x10}
      - {series: 'brakewatch_link_connects_total{link="plc"}', values: 1x5 2+2x10}
      - {series: 'brakewatch_notice{notice="reload"}', values: _x6 1x10}
    promql_expr_test:
      - {eval_time: 5m, expr: ALERTS, exp_samples: []}
    alert_rule_test:
      - eval_time: 23m
        alertname: BrakewatchDown
        exp_alerts:
          - exp_labels: {severity: critical, job: brakewatch}
            exp_annotations: {summary: "A gateway does not answer, so nothing is known of its axes."}
      - eval_time: 6m
        alertname: BrakewatchAxisAlarm
        exp_alerts:
          - exp_labels: {severity: critical, axis: z, level: alarm, warning: CANNOT_STOP}
            exp_annotations: {summary: "Axis z: CANNOT_STOP."}
      - eval_time: 8m
        alertname: BrakewatchAxisUnknown
        exp_alerts:
          - exp_labels: {severity: critical, axis: z, level: unknown, warning: DATA_INVALID}
            exp_annotations: {summary: "Axis z is not monitored."}
      - eval_time: 8m
        alertname: BrakewatchAxisWarning
        exp_alerts:
          - exp_labels: {severity: warning, axis: z, level: warning, warning: AUDIT_FAULT}
            exp_annotations: {summary: "Axis z: AUDIT_FAULT."}
      - eval_time: 9m
        alertname: BrakewatchLinkDown
        exp_alerts:
          - exp_labels: {severity: warning, link: plc}
            exp_annotations: {summary: "The link to plc is down."}
      - eval_time: 12m
        alertname: BrakewatchLinkUnsteady
        exp_alerts:
          - exp_labels: {severity: warning, link: plc}
            exp_annotations: {summary: "The link to plc keeps dropping."}
      - eval_time: 12m
        alertname: BrakewatchNotice
        exp_alerts:
          - exp_labels: {severity: warning, notice: reload}
            exp_annotations: {summary: "The gateway reports reload. See its alarm list."}
  - name: a job that was never set up is no reason for silence
    input_series: []
    alert_rule_test:
      - eval_time: 2m
        alertname: BrakewatchDown
        exp_alerts:
          - exp_labels: {severity: critical, job: brakewatch}
            exp_annotations: {summary: "A gateway does not answer, so nothing is known of its axes."}
