# Run with: promtool test rules deploy/prometheus-alerts.test.yml
# Each alert is tested with two deployments of two nodes each. The job `over` fires the alert, and the job `under` stays
# just short of firing it.
rule_files: [prometheus-alerts.yml]
tests:
  - name: SessiondManySockets
    interval: 1m
    input_series:
      - { series: 'websocket_sessions_active{job="over",instance="a"}', values: 5000x20 }
      - { series: 'websocket_sessions_active{job="over",instance="b"}', values: 5001x20 }
      - { series: 'websocket_sessions_active{job="under",instance="a"}', values: 5000x20 }
      - { series: 'websocket_sessions_active{job="under",instance="b"}', values: 5000x20 }
    alert_rule_test:
      - alertname: SessiondManySockets
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: warning }
            exp_annotations:
              summary: More than 10,000 sockets are open.

  - name: SessiondManySocketsPerUser
    interval: 1m
    input_series:
      - { series: 'websocket_sessions_per_user_max{job="over",instance="a"}', values: 1x20 }
      - { series: 'websocket_sessions_per_user_max{job="over",instance="b"}', values: 4x20 }
      - { series: 'websocket_sessions_per_user_max{job="under",instance="a"}', values: 3x20 }
      - { series: 'websocket_sessions_per_user_max{job="under",instance="b"}', values: 3x20 }
    alert_rule_test:
      - alertname: SessiondManySocketsPerUser
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: warning }
            exp_annotations:
              summary: One user has more than 3 sockets on a node.

  - name: SessiondSocketRateLimited
    interval: 1m
    input_series:
      - { series: 'websocket_ratelimit_exceeded_total{job="over",instance="a"}', values: 0+50x20 }
      - { series: 'websocket_ratelimit_exceeded_total{job="over",instance="b"}', values: 0+51x20 }
      - { series: 'websocket_ratelimit_exceeded_total{job="under",instance="a"}', values: 0+50x20 }
      - { series: 'websocket_ratelimit_exceeded_total{job="under",instance="b"}', values: 0+50x20 }
    alert_rule_test:
      - alertname: SessiondSocketRateLimited
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: warning }
            exp_annotations:
              summary: The rate limit drops more than 100 messages a minute.

  - name: SessiondLargeSocketMessages
    interval: 1m
    input_series:
      - { series: 'websocket_messages_size_bytes_sum{job="over",instance="a"}', values: 0+32769x20 }
      - { series: 'websocket_messages_size_bytes_sum{job="over",instance="b"}', values: 0x20 }
      - { series: 'websocket_messages_size_bytes_count{job="over",instance="a"}', values: 0+1x20 }
      - { series: 'websocket_messages_size_bytes_count{job="over",instance="b"}', values: 0x20 }
      - { series: 'websocket_messages_size_bytes_sum{job="under",instance="a"}', values: 0+60000x20 }
      - { series: 'websocket_messages_size_bytes_sum{job="under",instance="b"}', values: 0+5534x20 }
      - { series: 'websocket_messages_size_bytes_count{job="under",instance="a"}', values: 0+1x20 }
      - { series: 'websocket_messages_size_bytes_count{job="under",instance="b"}', values: 0+1x20 }
    alert_rule_test:
      - alertname: SessiondLargeSocketMessages
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: warning }
            exp_annotations:
              summary: The mean message is larger than 32 KB.

  - name: SessiondStoreErrors
    interval: 1m
    input_series:
      - { series: 'sessiond_store_errors_total{job="over",instance="a"}', values: 0x20 }
      - { series: 'sessiond_store_errors_total{job="over",instance="b"}', values: 0+1x20 }
      - { series: 'sessiond_store_errors_total{job="under",instance="a"}', values: 7x20 }
      - { series: 'sessiond_store_errors_total{job="under",instance="b"}', values: 0x12 40x7 }
    alert_rule_test:
      - alertname: SessiondStoreErrors
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: critical }
            exp_annotations:
              summary: Calls to the session store keep failing.

  - name: SessiondAuditBacklog
    interval: 1m
    input_series:
      - { series: 'sessiond_audit_backlog{job="over",instance="a"}', values: 10001x20 }
      - { series: 'sessiond_audit_backlog{job="over",instance="b"}', values: 10001x20 }
      - { series: 'sessiond_audit_backlog{job="under",instance="a"}', values: 10000x20 }
      - { series: 'sessiond_audit_backlog{job="under",instance="b"}', values: 10000x20 }
    alert_rule_test:
      - alertname: SessiondAuditBacklog
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: warning }
            exp_annotations:
              summary: More than 10,000 events are waiting for the audit database.

  - name: SessiondAuditEventsLost
    interval: 1m
    input_series:
      - { series: 'sessiond_audit_dropped_total{job="over",instance="a"}', values: 5x12 6x7 }
      - { series: 'sessiond_audit_dropped_total{job="over",instance="b"}', values: 5x12 6x7 }
      - { series: 'sessiond_audit_dropped_total{job="under",instance="a"}', values: 5x20 }
      - { series: 'sessiond_audit_dropped_total{job="under",instance="b"}', values: 5x9 _x3 5x7 }
    alert_rule_test:
      - alertname: SessiondAuditEventsLost
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: critical }
            exp_annotations:
              summary: The audit backlog is full, and its oldest events are being lost.

  - name: SessiondAuditEventsRejected
    interval: 1m
    input_series:
      - { series: 'sessiond_audit_events_total{job="over",instance="a",outcome="rejected"}', values: 0x20 }
      - { series: 'sessiond_audit_events_total{job="over",instance="b",outcome="rejected"}', values: 0x12 1x7 }
      - { series: 'sessiond_audit_events_total{job="under",instance="a",outcome="rejected"}', values: 0x20 }
      - { series: 'sessiond_audit_events_total{job="under",instance="b",outcome="rejected"}', values: 2x20 }
      - { series: 'sessiond_audit_events_total{job="under",instance="a",outcome="written"}', values: 0+9x20 }
      - { series: 'sessiond_audit_events_total{job="under",instance="b",outcome="written"}', values: 0+9x20 }
    alert_rule_test:
      - alertname: SessiondAuditEventsRejected
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: over, severity: warning }
            exp_annotations:
              summary: The audit database rejected events. The process log holds them.
