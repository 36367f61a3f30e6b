# Prometheus rules for a scrape job named `attrgate`. `critical` means that logins fail, or soon will.
groups:
  - name: attrgate
    rules:
      - alert: AttrgateDown
        expr: absent(up{job="attrgate"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No attrgate answers Prometheus.

      - alert: AttrgateReplicaDown
        expr: up{job="attrgate"} == 0 and on (job) up{job="attrgate"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer Prometheus."

      - alert: AttrgateReloadFailing
        expr: attrgate_reload_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The old configuration still serves, and a restart may fail. Run `attrgate check`.

      - alert: AttrgateCertificateExpiring
        expr: attrgate_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.certificate }} has less than 30 days left."

      - alert: AttrgateChangeOverLeftOpen
        expr: attrgate_change_over == 1
        for: 1d
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} still trusts the IdPs' own keys, so logins can bypass attrgate."

  - name: attrgate-logins
    rules:
      # By reason, not outcome, so that it warns in `observe` too. Scanners and the Back button
      # cause the reasons that are left out.
      - alert: AttrgateLoginsRefused
        expr: |
          sum by (job, service) (increase(attrgate_messages_total{message="Response", reason!~"|replay|expired|binding_not_allowed"}[15m])) >= 5
          and
          sum by (job, service) (rate(attrgate_messages_total{message="Response", reason!~"|replay|expired|binding_not_allowed"}[15m]))
            / sum by (job, service) (rate(attrgate_messages_total{message="Response"}[15m])) > 0.2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Over 20% of the logins to {{ $labels.service }} are refused, or would be. See `attrgate audit list`."

      # A few logins expire in a forgotten tab, but not most.
      - alert: AttrgateClockWrong
        expr: |
          sum by (job, instance) (increase(attrgate_messages_total{reason=~"expired|not_yet_valid"}[15m])) >= 5
          and
          sum by (job, instance) (rate(attrgate_messages_total{reason=~"expired|not_yet_valid"}[15m]))
            / sum by (job, instance) (rate(attrgate_messages_total[15m])) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Most messages are expired or not yet valid. Compare this host's clock with the IdPs'.

      - alert: AttrgateUpstreamFailing
        expr: increase(attrgate_upstream_failures_total[5m]) >= 3
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The SP behind {{ $labels.service }} does not answer."

      - alert: AttrgateShedding
        expr: increase(attrgate_shed_total[5m]) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Requests are turned away for overload. Look for a flood.

      - alert: AttrgateDecisionsSlow
        expr: histogram_quantile(0.99, rate(attrgate_decision_seconds_bucket[10m])) > 0.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: One decision in a hundred takes over half a second.

  - name: attrgate-metadata
    rules:
      - alert: AttrgateMetadataFailing
        expr: attrgate_metadata_failing == 1
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} cannot be refreshed, and its last good copy serves. The log says why."

      - alert: AttrgateMetadataStale
        expr: attrgate_metadata_age_seconds > 86400
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} has not been confirmed for a day, so IdPs' new keys may be missing."

      - alert: AttrgateMetadataExpiring
        expr: attrgate_metadata_expiry_timestamp_seconds - time() < 86400
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.source }} has less than a day left. After that its IdPs cannot log in."

      - alert: AttrgateMetadataShrank
        expr: attrgate_metadata_idps < 0.8 * max_over_time(attrgate_metadata_idps[1d])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} lost over 20% of its IdPs within a day."

      - alert: AttrgateMirrorFileFailing
        expr: attrgate_mirror_file_failing == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A mirror file cannot be written, so the SP's copy will expire. The log says why.

  - name: attrgate-audit
    rules:
      - alert: AttrgateAuditDown
        expr: attrgate_audit_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The audit store takes no records, so `enforce` refuses every login.

      - alert: AttrgateAuditGaps
        expr: increase(attrgate_audit_gaps_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: Messages went unrecorded in the last hour.

      - alert: AttrgateAuditStreamGaps
        expr: increase(attrgate_audit_stream_gaps_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: The reader of `audit.stdout` stalled, and lost lines in the last hour.

      - alert: AttrgateAuditSlow
        expr: histogram_quantile(0.99, rate(attrgate_audit_commit_seconds_bucket[10m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: One commit in a hundred takes over a second. At two, `enforce` refuses the login.

      - alert: AttrgateJunkFlood
        expr: rate(attrgate_audit_junk_total[10m]) > 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Junk arrives more than once a second. Limit its sender where TLS ends.
