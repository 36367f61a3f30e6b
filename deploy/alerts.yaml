# Prometheus rules for a scrape job named `attrgate`. `critical` means that logins fail, or soon will.
# Each `runbook_url` is relative to attrgate's documentation. Put the address of your copy before it.
groups:
  - name: attrgate
    rules:
      - alert: AttrgateDown
        expr: absent(up{job="attrgate"} == 1)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No attrgate answers Prometheus.
          runbook_url: docs/runbook.md#attrgatedown

      - alert: AttrgateReplicaDown
        expr: up{job="attrgate"} == 0 and on (job) up{job="attrgate"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer Prometheus."
          runbook_url: docs/runbook.md#attrgatereplicadown

      - alert: AttrgateReloadFailing
        expr: attrgate_reload_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The old configuration still serves, and a restart may fail. Run `attrgate check`.
          runbook_url: docs/runbook.md#attrgatereloadfailing

      - alert: AttrgateCertificateExpiring
        expr: attrgate_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.certificate }} has less than 30 days left."
          runbook_url: docs/runbook.md#attrgatecertificateexpiring

      - alert: AttrgateAgreementExpiring
        expr: attrgate_agreement_expiry_timestamp_seconds - time() < 30 * 86400
        labels: { severity: warning }
        annotations:
          summary: "The agreement {{ $labels.agreement }} of {{ $labels.service }} has less than 30 days left."
          runbook_url: docs/runbook.md#attrgateagreementexpiring

      - alert: AttrgateChangeOverLeftOpen
        expr: attrgate_change_over == 1
        for: 1d
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.service }} still trusts the IdPs' own keys, so logins can bypass attrgate."
          runbook_url: docs/runbook.md#attrgatechangeoverleftopen

      - alert: AttrgateLogGaps
        expr: increase(attrgate_log_gaps_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: The reader of the log stalled, and lost lines in the last hour.
          runbook_url: docs/runbook.md#attrgateloggaps

  - name: attrgate-logins
    rules:
      # Only verified logins are counted, so neither scanners nor the Back button can cause this.
      - alert: AttrgateLoginsFailingAtService
        expr: |
          sum by (job, service) (increase(attrgate_service_answers_total{class=~"4xx|5xx|none"}[15m])) >= 3
          and
          sum by (job, service) (rate(attrgate_service_answers_total{class=~"4xx|5xx|none"}[15m]))
            / sum by (job, service) (rate(attrgate_service_answers_total[15m])) > 0.2
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The SP behind {{ $labels.service }} rejects over 20% of its logins, or does not answer them."
          runbook_url: docs/runbook.md#attrgateloginsfailingatservice

      # A quiet service can be locked out for days before three people try within a quarter of an hour.
      - alert: AttrgateNoLoginAccepted
        expr: |
          sum by (job, service) (increase(attrgate_service_answers_total{class=~"4xx|5xx|none"}[1h])) > 0
          unless
          sum by (job, service) (increase(attrgate_service_answers_total{class=~"2xx|3xx"}[1h])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Every login to {{ $labels.service }} in the last hour failed at the SP."
          runbook_url: docs/runbook.md#attrgatenologinaccepted

      - alert: AttrgateRepeatedLogins
        expr: sum by (job, service, identified_by) (increase(attrgate_repeated_logins_total[15m])) >= 3
        labels: { severity: warning }
        annotations:
          summary: "People log in to {{ $labels.service }} again and again. Look for a loop, or for an SP that refuses with 200."
          runbook_url: docs/runbook.md#attrgaterepeatedlogins

      # By reason, not outcome, so that it warns in `observe` too. Scanners, the Back button
      # and `admit` cause the reasons that are left out.
      - alert: AttrgateLoginsRefused
        expr: |
          sum by (job, service) (increase(attrgate_messages_total{message="Response", reason!~"|replay|expired|binding_not_allowed|not_admitted"}[15m])) >= 5
          and
          sum by (job, service) (rate(attrgate_messages_total{message="Response", reason!~"|replay|expired|binding_not_allowed|not_admitted"}[15m]))
            / sum by (job, service) (rate(attrgate_messages_total{message="Response"}[15m])) > 0.2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Over 20% of the logins to {{ $labels.service }} are refused, or would be. See `attrgate audit list`."
          runbook_url: docs/runbook.md#attrgateloginsrefused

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
          runbook_url: docs/runbook.md#attrgateclockwrong

      - alert: AttrgateUpstreamFailing
        expr: increase(attrgate_upstream_failures_total[5m]) >= 3
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The SP behind {{ $labels.service }} does not answer."
          runbook_url: docs/runbook.md#attrgateupstreamfailing

      - alert: AttrgateShedding
        expr: increase(attrgate_shed_total[5m]) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Requests are turned away for overload. Look for a flood.
          runbook_url: docs/runbook.md#attrgateshedding

      - alert: AttrgateDecisionsSlow
        expr: histogram_quantile(0.99, rate(attrgate_decision_seconds_bucket[10m])) > 0.5
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: One decision in a hundred takes over half a second.
          runbook_url: docs/runbook.md#attrgatedecisionsslow

  - name: attrgate-metadata
    rules:
      - alert: AttrgateMetadataFailing
        expr: attrgate_metadata_failing == 1
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} cannot be refreshed, and its last good copy serves. The log says why."
          runbook_url: docs/runbook.md#attrgatemetadatafailing

      - alert: AttrgateMetadataStale
        expr: attrgate_metadata_age_seconds > 86400
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} has not been confirmed for a day, so IdPs' new keys may be missing."
          runbook_url: docs/runbook.md#attrgatemetadatastale

      - alert: AttrgateMetadataExpiring
        expr: attrgate_metadata_expiry_timestamp_seconds - time() < 86400
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.source }} has less than a day left. After that its IdPs cannot log in."
          runbook_url: docs/runbook.md#attrgatemetadataexpiring

      - alert: AttrgateMetadataShrank
        expr: |
          attrgate_metadata_idps < 0.8 * max_over_time(attrgate_metadata_idps[1d])
          or
          attrgate_metadata_sps < 0.8 * max_over_time(attrgate_metadata_sps[1d])
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} lost over 20% of its IdPs or SPs within a day."
          runbook_url: docs/runbook.md#attrgatemetadatashrank

      - alert: AttrgateMirrorFileFailing
        expr: attrgate_mirror_file_failing == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A mirror file cannot be written, so the SP's copy will expire. The log says why.
          runbook_url: docs/runbook.md#attrgatemirrorfilefailing

  - name: attrgate-audit
    rules:
      - alert: AttrgateAuditDown
        expr: attrgate_audit_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The audit store takes no records, so `enforce` refuses every login.
          runbook_url: docs/runbook.md#attrgateauditdown

      - alert: AttrgateAuditLoss
        expr: time() - (attrgate_audit_loss_timestamp_seconds > 0) < 3600
        labels: { severity: critical }
        annotations:
          summary: The audit store lost records in the last hour.
          runbook_url: docs/runbook.md#attrgateauditloss

      - alert: AttrgateAuditGaps
        expr: increase(attrgate_audit_gaps_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: Messages went unrecorded in the last hour.
          runbook_url: docs/runbook.md#attrgateauditgaps

      - alert: AttrgateAuditStreamGaps
        expr: increase(attrgate_audit_stream_gaps_total[1h]) > 0
        labels: { severity: warning }
        annotations:
          summary: The reader of `audit.stdout` stalled, and lost lines in the last hour.
          runbook_url: docs/runbook.md#attrgateauditstreamgaps

      - alert: AttrgateAuditSlow
        expr: histogram_quantile(0.99, rate(attrgate_audit_commit_seconds_bucket[10m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: One commit in a hundred takes over a second. At two, `enforce` refuses the login.
          runbook_url: docs/runbook.md#attrgateauditslow

      - alert: AttrgateJunkFlood
        expr: rate(attrgate_audit_junk_total[10m]) > 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Junk arrives more than once a second. Limit its sender where TLS ends.
          runbook_url: docs/runbook.md#attrgatejunkflood
