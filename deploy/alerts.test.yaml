# For `promtool test rules`. Each case counts the alerts that fire, so it fails on any other too.
# Most have a healthy series beside the bad one, which must not be counted.
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: one replica stops, and then the other
    interval: 1m
    input_series:
      - series: up{job="attrgate", instance="a"}
        values: 0x60
      - series: up{job="attrgate", instance="b"}
        values: 1x20 0x40
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: []
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - { labels: '{alertname="AttrgateReplicaDown"}', value: 1 }
      - expr: *firing
        eval_time: 25m
        exp_samples:
          - { labels: '{alertname="AttrgateDown"}', value: 1 }

  - name: nothing is scraped
    interval: 1m
    input_series:
      - series: up{job="other"}
        values: 1x10
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="AttrgateDown"}', value: 1 }

  - name: faults that attrgate reports itself
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_audit_up
        values: 1x9 0x200
      - series: attrgate_reload_failing
        values: 0x9 1x200
      - series: attrgate_mirror_file_failing
        values: 0x9 1x200
      - series: attrgate_metadata_failing{source="bad"}
        values: 0x9 1x200
      - series: attrgate_metadata_failing{source="good"}
        values: 0x210
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="AttrgateAuditDown"}', value: 1 }
          - { labels: '{alertname="AttrgateMirrorFileFailing"}', value: 1 }
          - { labels: '{alertname="AttrgateReloadFailing"}', value: 1 }
      - expr: *firing
        eval_time: 135m
        exp_samples:
          - { labels: '{alertname="AttrgateAuditDown"}', value: 1 }
          - { labels: '{alertname="AttrgateMetadataFailing"}', value: 1 }
          - { labels: '{alertname="AttrgateMirrorFileFailing"}', value: 1 }
          - { labels: '{alertname="AttrgateReloadFailing"}', value: 1 }

  - name: a change-over is forgotten
    interval: 4m
    input_series:
      - series: up{job="attrgate"}
        values: 1x400
      - series: attrgate_change_over{service="forgotten"}
        values: 1x400
      - series: attrgate_change_over{service="done"}
        values: 1x100 0x300
    promql_expr_test:
      - expr: *firing
        eval_time: 23h
        exp_samples: []
      - expr: *firing
        eval_time: 25h
        exp_samples:
          - { labels: '{alertname="AttrgateChangeOverLeftOpen"}', value: 1 }

  - name: three deadlines pass after an hour
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_certificate_expiry_timestamp_seconds
        values: 2595600x100
      - series: attrgate_metadata_expiry_timestamp_seconds
        values: 90000x100
      - series: attrgate_metadata_age_seconds
        values: 82800+60x100
    promql_expr_test:
      - expr: *firing
        eval_time: 59m
        exp_samples: []
      - expr: *firing
        eval_time: 80m
        exp_samples:
          - { labels: '{alertname="AttrgateCertificateExpiring"}', value: 1 }
          - { labels: '{alertname="AttrgateMetadataExpiring"}', value: 1 }
          - { labels: '{alertname="AttrgateMetadataStale"}', value: 1 }

  - name: an agreement has less than 30 days left
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      # That is 30 days and one hour.
      - series: attrgate_agreement_expiry_timestamp_seconds{service="wiki", agreement="DPA-14"}
        values: 2595600x300
    promql_expr_test:
      - expr: *firing
        eval_time: 50m
        exp_samples: []
      - expr: *firing
        eval_time: 70m
        exp_samples:
          - { labels: '{alertname="AttrgateAgreementExpiring"}', value: 1 }

  - name: a feed loses IdPs
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_metadata_idps{source="halved"}
        values: 100x10 50x30
      - series: attrgate_metadata_idps{source="trimmed"}
        values: 100x10 95x30
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="AttrgateMetadataShrank"}', value: 1 }

  - name: refusals count only when they are many, a large share, and not the Back button
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_messages_total{instance="broken", service="broken", message="Response", reason=""}
        values: 0+2x60
      - series: attrgate_messages_total{instance="broken", service="broken", message="Response", reason="signature_invalid"}
        values: 0+1x60
      - series: attrgate_messages_total{instance="busy", service="busy", message="Response", reason=""}
        values: 0+100x60
      - series: attrgate_messages_total{instance="busy", service="busy", message="Response", reason="signature_invalid"}
        values: 0+1x60
      - series: attrgate_messages_total{instance="quiet", service="quiet", message="Response", reason="signature_invalid"}
        values: 0x15 1x45
      - series: attrgate_messages_total{instance="back", service="back", message="Response", reason=""}
        values: 0+2x60
      - series: attrgate_messages_total{instance="back", service="back", message="Response", reason="replay"}
        values: 0+2x60
      - series: attrgate_messages_total{instance="back", service="back", message="Response", reason="expired"}
        values: 0+2x60
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="AttrgateLoginsRefused"}', value: 1 }

  - name: failures at an SP count only when they are several and a large share
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_service_answers_total{service="rejecting", class="3xx"}
        values: 0+2x60
      - series: attrgate_service_answers_total{service="rejecting", class="5xx"}
        values: 0x10 1+1x50
      - series: attrgate_service_answers_total{service="forbidding", class="3xx"}
        values: 0+2x60
      - series: attrgate_service_answers_total{service="forbidding", class="4xx"}
        values: 0x10 1+1x50
      - series: attrgate_service_answers_total{service="silent", class="2xx"}
        values: 0+2x60
      - series: attrgate_service_answers_total{service="silent", class="none"}
        values: 0x10 1+1x50
      - series: attrgate_service_answers_total{service="busy", class="3xx"}
        values: 0+100x60
      - series: attrgate_service_answers_total{service="busy", class="5xx"}
        values: 0+1x60
      - series: attrgate_service_answers_total{service="quiet", class="3xx"}
        values: 0x5 1x55
      - series: attrgate_service_answers_total{service="quiet", class="5xx"}
        values: 0x20 1x40
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: &firing_by_service count by (alertname, service) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="AttrgateLoginsFailingAtService", service="rejecting"}', value: 1 }
          - { labels: '{alertname="AttrgateLoginsFailingAtService", service="forbidding"}', value: 1 }
          - { labels: '{alertname="AttrgateLoginsFailingAtService", service="silent"}', value: 1 }

  - name: the first failure at a quiet SP shows, until a login succeeds on any replica
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_service_answers_total{instance="a", service="quiet", class="5xx"}
        values: 0x10 1x50
      - series: attrgate_service_answers_total{instance="a", service="quiet", class="3xx"}
        values: 0x60
      - series: attrgate_service_answers_total{instance="b", service="quiet", class="3xx"}
        values: 0x30 1x30
      - series: attrgate_service_answers_total{instance="a", service="unused", class="5xx"}
        values: 0x60
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing_by_service
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="AttrgateNoLoginAccepted", service="quiet"}', value: 1 }
      - expr: *firing
        eval_time: 35m
        exp_samples: []

  - name: a login loop shows, and one login too many does not
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_repeated_logins_total{service="looping", identified_by="identifier"}
        values: 0x10 20x50
      - series: attrgate_repeated_logins_total{service="tested", identified_by="identifier"}
        values: 0x10 1x50
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing_by_service
        eval_time: 12m
        exp_samples:
          - { labels: '{alertname="AttrgateRepeatedLogins", service="looping"}', value: 1 }
      - expr: *firing
        eval_time: 30m
        exp_samples: []

  - name: a clock runs ahead
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_messages_total{instance="ahead", service="ahead", message="Response", reason="expired"}
        values: 0+2x60
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="AttrgateClockWrong"}', value: 1 }

  - name: trouble that lasts, and trouble that passes
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_upstream_failures_total{service="down"}
        values: 0+5x60
      - series: attrgate_upstream_failures_total{service="restarted"}
        values: 0x5 50x55
      - series: attrgate_shed_total{instance="flooded"}
        values: 0+5x60
      - series: attrgate_shed_total{instance="burst"}
        values: 0x5 50x55
      - series: attrgate_audit_junk_total{instance="flooded"}
        values: 0+600x60
      - series: attrgate_audit_junk_total{instance="scanned"}
        values: 0+5x60
    promql_expr_test:
      - expr: *firing
        eval_time: 9m
        exp_samples:
          - { labels: '{alertname="AttrgateUpstreamFailing"}', value: 1 }
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="AttrgateJunkFlood"}', value: 1 }
          - { labels: '{alertname="AttrgateShedding"}', value: 1 }
          - { labels: '{alertname="AttrgateUpstreamFailing"}', value: 1 }

  - name: a single gap shows for an hour
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_audit_gaps_total
        values: 0x10 1x100
      - series: attrgate_audit_stream_gaps_total
        values: 0x10 1x100
      - series: attrgate_log_gaps_total
        values: 0x10 1x100
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - { labels: '{alertname="AttrgateAuditGaps"}', value: 1 }
          - { labels: '{alertname="AttrgateAuditStreamGaps"}', value: 1 }
          - { labels: '{alertname="AttrgateLogGaps"}', value: 1 }
      - expr: *firing
        eval_time: 80m
        exp_samples: []

  - name: a loss of records shows for an hour
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_audit_loss_timestamp_seconds
        values: 0x10 660x100
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples: []
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - { labels: '{alertname="AttrgateAuditLoss"}', value: 1 }
      - expr: *firing
        eval_time: 80m
        exp_samples: []

  - name: one replica is slow
    interval: 1m
    input_series:
      - series: up{job="attrgate"}
        values: 1x300
      - series: attrgate_decision_seconds_bucket{instance="slow", le="0.256"}
        values: 0+90x60
      - series: attrgate_decision_seconds_bucket{instance="slow", le="2.048"}
        values: 0+100x60
      - series: attrgate_decision_seconds_bucket{instance="slow", le="+Inf"}
        values: 0+100x60
      - series: attrgate_decision_seconds_bucket{instance="fast", le="0.256"}
        values: 0+100x60
      - series: attrgate_decision_seconds_bucket{instance="fast", le="2.048"}
        values: 0+100x60
      - series: attrgate_decision_seconds_bucket{instance="fast", le="+Inf"}
        values: 0+100x60
      - series: attrgate_audit_commit_seconds_bucket{instance="slow", le="0.256"}
        values: 0+90x60
      - series: attrgate_audit_commit_seconds_bucket{instance="slow", le="2.048"}
        values: 0+100x60
      - series: attrgate_audit_commit_seconds_bucket{instance="slow", le="+Inf"}
        values: 0+100x60
      - series: attrgate_audit_commit_seconds_bucket{instance="fast", le="0.256"}
        values: 0+100x60
      - series: attrgate_audit_commit_seconds_bucket{instance="fast", le="2.048"}
        values: 0+100x60
      - series: attrgate_audit_commit_seconds_bucket{instance="fast", le="+Inf"}
        values: 0+100x60
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples: []
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="AttrgateAuditSlow"}', value: 1 }
          - { labels: '{alertname="AttrgateDecisionsSlow"}', value: 1 }
