# Each rule treats one Prometheus job as one deployment. See docs/how-to/monitor.md.
groups:
  - name: sessiond
    rules:
      - alert: SessiondManySockets
        expr: sum by (job) (websocket_sessions_active) > 10000
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: More than 10,000 sockets are open.

      - alert: SessiondManySocketsPerUser
        expr: max by (job) (websocket_sessions_per_user_max) > 3
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: One user has more than 3 sockets on a node.

      - alert: SessiondSocketRateLimited
        expr: sum by (job) (increase(websocket_ratelimit_exceeded_total[5m])) / 5 > 100
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: The rate limit drops more than 100 messages a minute.

      - alert: SessiondLargeSocketMessages
        expr: >-
          sum by (job) (rate(websocket_messages_size_bytes_sum[5m]))
          / sum by (job) (rate(websocket_messages_size_bytes_count[5m])) > 32 * 1024
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The mean message is larger than 32 KB.

      # A normal failover is too short to fire this alert.
      - alert: SessiondStoreErrors
        expr: sum by (job) (increase(sessiond_store_errors_total[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Calls to the session store keep failing.

      # Every node reports the same backlog, so this uses max. A sum would count the backlog once per node.
      - alert: SessiondAuditBacklog
        expr: max by (job) (sessiond_audit_backlog) > 10000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 10,000 events are waiting for the audit database.

      - alert: SessiondAuditEventsLost
        expr: max by (job) (increase(sessiond_audit_dropped_total[15m])) > 0
        labels: { severity: critical }
        annotations:
          summary: The audit backlog is full, and its oldest events are being lost.

      - alert: SessiondAuditEventsRejected
        expr: sum by (job) (increase(sessiond_audit_events_total{outcome="rejected"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: The audit database rejected events. The process log holds them.
