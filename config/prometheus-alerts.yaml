# Prometheus alert rules. They expect a scrape job named sizeveil. With several sites, each alert has a `site` label.

groups:
  - name: sizeveil
    rules:
      - alert: SizeveilDown
        expr: up{job="sizeveil"} == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: The admin port does not answer. }

      - alert: SizeveilNotReady
        expr: sizeveil_ready == 0
        for: 15m
        labels: { severity: critical }
        annotations: { summary: 'A site has no scheme, no certificate or no origin. /status has the cause.' }

      - alert: SizeveilProtectionPoor
        expr: sizeveil_protection_poor == 1
        for: 30m
        labels: { severity: warning }
        annotations: { summary: An observer can often tell what is read. The admin page says what to do. }

      - alert: SizeveilUnpaddedResponses
        expr: rate(sizeveil_unpadded_responses_total[15m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: Responses are sent at their true length. The cause label says why. }

      - alert: SizeveilLongHeads
        expr: rate(sizeveil_long_heads_total[15m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: Some response heads are too long to be padded. Raise head-length. }

      # ACME renews a certificate of 90 days when 30 are left. Lower this for certificates that live only days.
      - alert: SizeveilCertificateExpiring
        expr: sizeveil_certificate_expiry_timestamp_seconds - time() < 10 * 86400
        for: 15m
        labels: { severity: critical }
        annotations: { summary: 'A certificate expires within ten days, or has expired.' }

      - alert: SizeveilServerErrors
        expr: |
          sum without (class) (rate(sizeveil_responses_total{class="5xx"}[5m]))
            / sum without (class) (rate(sizeveil_responses_total[5m])) > 0.05
        for: 10m
        labels: { severity: critical }
        annotations: { summary: More than 5% of responses are server errors. }

      # The time includes the download, so raise this for a site of large files.
      - alert: SizeveilSlowResponses
        expr: histogram_quantile(0.5, rate(sizeveil_response_seconds_bucket[5m])) > 2.5
        for: 15m
        labels: { severity: warning }
        annotations: { summary: Half of the responses take more than 2.5 seconds. }

      - alert: SizeveilRecomputesFailing
        expr: increase(sizeveil_failed_recomputes_total[1h]) > 2
        labels: { severity: warning }
        annotations: { summary: 'New schemes cannot be computed, so the last one stays in use.' }

      - alert: SizeveilRedisDown
        expr: sizeveil_redis_up == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'Redis does not answer, so this replica keeps its last scheme.' }
