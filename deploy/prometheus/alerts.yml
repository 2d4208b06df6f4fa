# Alerts for jobkin. Scrape each model's instances as one job, with "jobkin" in its name.
#
# critical pages, warning can wait for the morning, and info is a notice.
groups:
  # Every instance exports the same creation times, so `max by` makes one alert of them, and
  # `max_over_time` carries it across restarts. It resolves when the family is 15 minutes old.
  # A storm silences the families before it; `for` gives a burst time to show itself as one.
  - name: jobkin-novelty
    rules:
      - alert: JobkinNewFamily
        expr: |
          max by (job, family, novelty, pattern, printer) (
            max_over_time(jobkin_new_family_timestamp_seconds{novelty!="combination"}[15m]))
          > on (job) group_left ()
            max by (job) (max_over_time(jobkin_storm_timestamp_seconds{urgency="page"}[15m]))
          > time() - 15 * 60
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: >-
            New family {{ $labels.family }}{{ with $labels.printer }} on {{ . }}{{ end }}:
            {{ $labels.pattern }} (new {{ $labels.novelty }})
          link: &family-page >-
            {{ range printf "topk(1, last_over_time(jobkin_info{job=%q}[15m]))" $labels.job | query
            }}{{ .Labels.url }}{{ end }}/families/{{ $labels.family }}
          runbook: docs/runbook.md#jobkinnewfamily

      - alert: JobkinNewMedium
        expr: |
          max by (job, family, medium, pattern, printer) (
            max_over_time(jobkin_new_medium_timestamp_seconds[15m]))
          > on (job) group_left ()
            max by (job) (max_over_time(jobkin_storm_timestamp_seconds{urgency="page"}[15m]))
          > time() - 15 * 60
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: >-
            New medium {{ $labels.medium }}{{ with $labels.printer }} on {{ . }}{{ end }},
            in family {{ $labels.family }}: {{ $labels.pattern }}
          link: *family-page
          runbook: docs/runbook.md#jobkinnewmedium

      - alert: JobkinNewCombination
        expr: |
          max by (job, family, novelty, pattern, printer) (
            max_over_time(jobkin_new_family_timestamp_seconds{novelty="combination"}[15m]))
          > on (job) group_left ()
            max by (job) (max_over_time(jobkin_storm_timestamp_seconds{urgency="notice"}[15m]))
          > time() - 15 * 60
        for: 30s
        labels:
          severity: info
        annotations:
          summary: >-
            New family {{ $labels.family }}{{ with $labels.printer }} on {{ . }}{{ end }}:
            {{ $labels.pattern }} (known transitions, newly combined)
          link: *family-page
          runbook: docs/runbook.md#jobkinnewcombination

      - alert: JobkinNewFamilyStorm
        expr: |
          max by (job) (max_over_time(jobkin_storm_timestamp_seconds{urgency="page"}[15m])) > 0
          > time() - 15 * 60
        for: 30s
        labels:
          severity: critical
        annotations:
          summary: More than 5 new families or media within 5 minutes
          link: &overview >-
            {{ range printf "topk(1, last_over_time(jobkin_info{job=%q}[15m]))" $labels.job | query
            }}{{ .Labels.url }}{{ end }}/
          runbook: docs/runbook.md#jobkinnewfamilystorm

      - alert: JobkinNewCombinationStorm
        expr: |
          max by (job) (max_over_time(jobkin_storm_timestamp_seconds{urgency="notice"}[15m])) > 0
          > time() - 15 * 60
        for: 30s
        labels:
          severity: info
        annotations:
          summary: More than 5 families of new combinations within 5 minutes
          link: *overview
          runbook: docs/runbook.md#jobkinnewcombinationstorm

  - name: jobkin-model
    rules:
      - alert: JobkinNotConverging
        expr: max by (job) (jobkin_recent_novel_ratio) > 0.05 and max by (job) (jobkin_warm_up) == 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of the last 1000 jobs were novel"
          runbook: docs/runbook.md#jobkinnotconverging

      - alert: JobkinModelNearlyFull
        expr: max by (job, limit) (jobkin_model_fill_ratio) > 0.8
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The model is at {{ $value | humanizePercentage }} of limits.{{ $labels.limit }}
          runbook: docs/runbook.md#jobkinmodelnearlyfull

      - alert: JobkinModelFull
        expr: sum by (job) (increase(jobkin_rejects_total{reason="model_full"}[15m])) > 0
        labels:
          severity: critical
        annotations:
          summary: The model is full, so new kinds of job become dead letters and do not alert
          runbook: docs/runbook.md#jobkinmodelfull

      # While the model changes, instances scraped at different moments differ as a matter of course.
      - alert: JobkinInstancesDisagree
        expr: |
          max by (job) (jobkin_model_checksum) != min by (job) (jobkin_model_checksum)
          unless min by (job) (changes(jobkin_model_checksum[5m])) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The instances hold different models
          runbook: docs/runbook.md#jobkininstancesdisagree

  - name: jobkin-health
    rules:
      - alert: JobkinLagGrowing
        expr: max by (job) (jobkin_lag_records) > 100 and max by (job) (deriv(jobkin_lag_records[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanize }} jobs are waiting, and more come than are read"
          runbook: docs/runbook.md#jobkinlaggrowing

      - alert: JobkinNoJobs
        expr: max by (job) (jobkin_model_jobs) == max by (job) (jobkin_model_jobs offset 1h)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: No job has been counted for an hour
          runbook: docs/runbook.md#jobkinnojobs

      - alert: JobkinJobsLost
        expr: max by (job) (jobkin_lost_records) - min by (job) (min_over_time(jobkin_lost_records[1h])) > 0
        labels:
          severity: warning
        annotations:
          summary: Up to {{ $value | humanize }} jobs were removed from Kafka before they were read
          runbook: docs/runbook.md#jobkinjobslost

      - alert: JobkinRejectsHigh
        expr: |
          sum by (job) (rate(jobkin_jobs_total{outcome="rejected"}[15m]))
          / sum by (job) (rate(jobkin_jobs_total[15m])) > 0.05
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of the records become dead letters"
          runbook: docs/runbook.md#jobkinrejectshigh

      - alert: JobkinSnapshotStale
        expr: |
          min by (job) (jobkin_snapshot_outdated) == 1
          and (min by (job) (jobkin_snapshot_age_seconds) > 600 or max by (job) (jobkin_snapshot_size_bytes) == 0)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The model has changed, and no snapshot has gone out
          runbook: docs/runbook.md#jobkinsnapshotstale

      - alert: JobkinInstanceDown
        expr: max by (job, instance) (up{job=~".*jobkin.*"} == 0 or jobkin_ready == 0)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is down or not ready"
          runbook: docs/runbook.md#jobkininstancedown

      - alert: JobkinDown
        expr: |
          count by (job) (up{job=~".*jobkin.*"}) unless max by (job) (jobkin_ready) == 1
          or absent(up{job=~".*jobkin.*"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No instance is ready, so nobody is told of new families
          runbook: docs/runbook.md#jobkindown
