# Written by make-rule.sh. Change ../prometheus/alerts.yml, and run that again.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: jobkin
spec:
  groups:
    - name: jobkin-families
      rules:
        - alert: JobkinNewFamily
          expr: |
            (max by (job, namespace, site, news, kind, severity, burst, family, pattern, printer, medium) (
               jobkin_news_timestamp_seconds{kind="new_family"})
             or min by (job, namespace, site, news, kind, severity, burst, family, pattern, printer, medium) (
               last_over_time(jobkin_news_timestamp_seconds{kind="new_family"}[1h])))
            > 0 > time() - 3600
          for: 15s
          annotations:
            summary: &news-summary >-
              {{ with $labels.site }}[{{ . }}] {{ end }}{{ if eq $labels.news "more" }}Too much is new to tell one by one{{ else
              }}New {{ if eq $labels.kind "new_variant" }}variant of {{ end }}family {{ $labels.family }}{{
              with $labels.printer }} on {{ . }}{{ end }}: {{ $labels.pattern }}{{ end }}.{{
              with $labels.medium }} The paper {{ . }} is new.{{ end
              }}{{ range printf "topk(1, last_over_time(jobkin_news_families{job=%q, namespace=%q, site=%q, news=%q, kind=%q, severity=%q}[1h]))"
              $labels.job $labels.namespace $labels.site $labels.news $labels.kind $labels.severity | query }}{{
              if or (gt .Value 1.0) (eq $labels.news "more") }} It covers {{ .Value }} famil{{
              if eq .Value 1.0 }}y{{ else }}ies{{ end }}: {{ .Labels.families }}.{{ end }}{{
              with .Labels.stands_for }} If it is another name for {{ . }}, declare that with jobkin alias.{{ end }}{{ end }}
            link: &news-page >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}{{
              with $labels.site }}/sites/{{ urlquery . | reReplaceAll "[+]" "%20" }}{{ end }}/news{{
              if ne $labels.news "more" }}/{{ $labels.news }}{{ end }}
            runbook: docs/runbook.md#jobkinnewfamily
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinnewfamily

        - alert: JobkinNewVariant
          expr: |
            (max by (job, namespace, site, news, kind, severity, burst, family, pattern, printer, medium) (
               jobkin_news_timestamp_seconds{kind="new_variant"})
             or min by (job, namespace, site, news, kind, severity, burst, family, pattern, printer, medium) (
               last_over_time(jobkin_news_timestamp_seconds{kind="new_variant"}[1h])))
            > 0 > time() - 3600
          for: 15s
          annotations:
            summary: *news-summary
            link: *news-page
            runbook: docs/runbook.md#jobkinnewvariant
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinnewvariant

    - name: jobkin-jobs
      rules:
        - alert: JobkinIncident
          expr: |
            (max by (job, namespace, site, incident, kind, printer, medium, cause, what, since, note) (
               jobkin_incident_timestamp_seconds{cause!~"new_.*", kind!="suspect"})
             or min by (job, namespace, site, incident, kind, printer, medium, cause, what, since, note) (
               last_over_time(jobkin_incident_timestamp_seconds{cause!~"new_.*", kind!="suspect"}[1h])))
            > 0
            unless on (job, namespace, site, incident) jobkin_incident_timestamp_seconds{kind=""} <= time() - 3600
          for: 15s
          labels:
            severity: critical
          annotations:
            summary: &incident-summary >-
              {{ with $labels.site }}[{{ . }}] {{ end }}{{ if eq $labels.kind "suspect" }}Check before it ships. {{ end
              }}{{ with $labels.printer }}{{ . }}: {{ end }}{{ $labels.what }}.
              {{ range printf "max(last_over_time(jobkin_incident_jobs{job=%q, namespace=%q, site=%q, incident=%q}[1h]))"
              $labels.job $labels.namespace $labels.site $labels.incident | query }}{{ printf "%.0f" .Value }} job{{ if ne .Value 1.0 }}s{{ end }}{{ end }}
              {{ range printf "max(last_over_time(jobkin_incident_products{job=%q, namespace=%q, site=%q, incident=%q}[1h]))"
              $labels.job $labels.namespace $labels.site $labels.incident | query }}of {{ .Value }} product{{ if ne .Value 1.0 }}s{{ end }}{{ end }}
              since {{ $labels.since }}.{{ with $labels.note }} It is a known fault: {{ . }}{{ end }}
            link: &incident-page >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}{{
              with $labels.site }}/sites/{{ urlquery . | reReplaceAll "[+]" "%20" }}{{ end }}/incidents/{{ $labels.incident }}
            runbook: docs/runbook.md#jobkinincident
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinincident

        - alert: JobkinSuspectJob
          expr: |
            (max by (job, namespace, site, incident, kind, printer, medium, cause, what, since, note) (
               jobkin_incident_timestamp_seconds{kind="suspect"})
             or min by (job, namespace, site, incident, kind, printer, medium, cause, what, since, note) (
               last_over_time(jobkin_incident_timestamp_seconds{kind="suspect"}[1h])))
            > 0 > time() - 3600
          for: 15s
          labels:
            severity: warning
          annotations:
            summary: *incident-summary
            link: *incident-page
            runbook: docs/runbook.md#jobkinsuspectjob
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinsuspectjob

        - alert: JobkinRulingsWaiting
          expr: |
            time() - (max by (job, namespace, site) (jobkin_waiting_since_timestamp_seconds) > 0) > 3600
          labels:
            severity: warning
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}Jobs that paged wait for a ruling, the oldest for {{ $value | humanizeDuration }}
            link: &overview >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}{{
              with $labels.site }}/sites/{{ urlquery . | reReplaceAll "[+]" "%20" }}{{ end }}/
            runbook: docs/runbook.md#jobkinrulingswaiting
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinrulingswaiting

        - alert: JobkinNovelJob
          expr: |
            max by (job, namespace, event, family, repair, pattern, printer) (
              jobkin_novel_job_timestamp_seconds{urgency="page"}
              or jobkin_novel_job_storm_timestamp_seconds{urgency="page"}
              or jobkin_recurrence_timestamp_seconds)
            > 0 > time() - 15 * 60
            unless on (job, namespace) jobkin_open_incidents
          labels:
            severity: critical
          annotations:
            summary: >-
              A novel or faulty job{{ with $labels.printer }} on {{ . }}{{ end }}:
              {{ or $labels.repair $labels.pattern "there is a storm of them" }}
            link: *overview
            runbook: docs/runbook.md#jobkinnoveljob
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinnoveljob

        - alert: JobkinNewCombination
          expr: |
            min by (job, namespace, site, event, sign, repair, family, novelty, pattern, printer) (last_over_time(
              jobkin_novel_job_timestamp_seconds{urgency="notice"}[15m]))
            > on (job, namespace, site) group_left () max by (job, namespace, site) (max_over_time(
              jobkin_novel_job_storm_timestamp_seconds{urgency="notice"}[15m]))
            > time() - 15 * 60
            unless on (job, namespace, site, family) last_over_time(jobkin_news_timestamp_seconds[15m])
          for: 30s
          labels:
            severity: info
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}Novel job{{ with $labels.printer }} on {{ . }}{{ end }}, no rarer than is usual here:
              {{ with $labels.repair }}{{ . }}{{ else }}{{ $labels.pattern }}{{ end }}
            link: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}{{
              with $labels.site }}/sites/{{ urlquery . | reReplaceAll "[+]" "%20" }}{{ end }}/{{ with $labels.event
              }}events/{{ . }}{{ else }}families/{{ $labels.family }}{{ end }}
            runbook: docs/runbook.md#jobkinnewcombination
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinnewcombination

        - alert: JobkinNewCombinationStorm
          expr: |
            max by (job, namespace, site) (max_over_time(
              jobkin_novel_job_storm_timestamp_seconds{urgency="notice"}[15m])) > 0 > time() - 15 * 60
            unless max by (job, namespace, site) (jobkin_waiting_lessons{urgency="notice"}) == 0
          for: 30s
          labels:
            severity: info
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}More than 5 novel jobs that do not page within 5 minutes
            link: *overview
            runbook: docs/runbook.md#jobkinnewcombinationstorm
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinnewcombinationstorm

    - name: jobkin-habits
      rules:
        - alert: JobkinPrinterSilent
          expr: max by (job, namespace, site, printer) (jobkin_silent_printer_timestamp_seconds)
          for: 10m
          labels:
            severity: info
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}{{ $labels.printer }} has run nothing for hours in which it is usually busy, while others print
            link: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}{{
              with $labels.site }}/sites/{{ urlquery . | reReplaceAll "[+]" "%20" }}{{ end }}/printers
            runbook: docs/runbook.md#jobkinprintersilent
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinprintersilent

        - alert: JobkinHabitsFull
          expr: max by (job, namespace, site) (jobkin_habits_fill_ratio) >= 1
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}The habits are full, so jobs of a new shape cannot be called unusual
            runbook: docs/runbook.md#jobkinhabitsfull
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinhabitsfull

        - alert: JobkinTooManyPrinters
          expr: max by (job, namespace, site) (jobkin_printers_full) == 1
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}The model has all the printers that it tells apart,
              so the jobs of further ones are booked to none
            runbook: docs/runbook.md#jobkintoomanyprinters
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkintoomanyprinters

    - name: jobkin-model
      rules:
        - alert: JobkinNotConverging
          expr: |
            max by (job, namespace, site) (jobkin_recent_novel_ratio) > 0.05
            and max by (job, namespace, site) (jobkin_warm_up) == 0
          for: 30m
          labels:
            severity: warning
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}{{ $value | humanizePercentage }} of the last 1000 jobs were novel
            runbook: docs/runbook.md#jobkinnotconverging
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinnotconverging

        - alert: JobkinModelNearlyFull
          expr: |
            max by (job, namespace, site, limit) (
              jobkin_model_fill_ratio or label_replace(jobkin_sites_fill_ratio, "limit", "sites", "", "")) > 0.8
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}The model is at {{ $value | humanizePercentage }} of limits.{{ $labels.limit }}
            runbook: docs/runbook.md#jobkinmodelnearlyfull
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinmodelnearlyfull

        - alert: JobkinModelFull
          expr: |
            sum by (job, namespace, site) (
              (jobkin_site_rejects_total{reason="model_full"} unless jobkin_site_rejects_total offset 15m)
              or increase(jobkin_site_rejects_total{reason="model_full"}[15m])) > 0
            or on (job, namespace)
            sum by (job, namespace) (increase(jobkin_rejects_total{reason="model_full"}[15m])) > 0
          labels:
            severity: critical
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}The model is full, so new kinds of job become dead letters and do not alert
            runbook: docs/runbook.md#jobkinmodelfull
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinmodelfull

        - alert: JobkinTooManySites
          expr: sum by (job, namespace) (increase(jobkin_rejects_total{reason="too_many_sites"}[15m])) > 0
          labels:
            severity: critical
          annotations:
            summary: limits.sites is reached, so the jobs of a new site become dead letters and do not alert
            runbook: docs/runbook.md#jobkintoomanysites
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkintoomanysites

        - alert: JobkinInstancesDisagree
          expr: |
            (max by (job, namespace) (jobkin_model_checksum) != min by (job, namespace) (jobkin_model_checksum)
             unless min by (job, namespace) (changes(jobkin_model_checksum[5m])) > 0)
            or (max by (job, namespace) (jobkin_families_checksum) != min by (job, namespace) (jobkin_families_checksum)
                unless min by (job, namespace) (changes(jobkin_families_checksum[5m])) > 0)
            or max_over_time((
              max by (job, namespace) (jobkin_model_checksum) != min by (job, namespace) (jobkin_model_checksum)
              and max by (job, namespace) (jobkin_journal_offset) == min by (job, namespace) (jobkin_journal_offset))[15m:15s])
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: The instances hold different models
            runbook: docs/runbook.md#jobkininstancesdisagree
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkininstancesdisagree

    - name: jobkin-health
      rules:
        - alert: JobkinLagGrowing
          expr: |
            max by (job, namespace) (jobkin_lag_records) > 100
            and max by (job, namespace) (deriv(jobkin_lag_records[10m])) > 0
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: "{{ $value | humanize }} jobs are waiting, and more come than are read"
            runbook: docs/runbook.md#jobkinlaggrowing
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinlaggrowing

        - alert: JobkinNoJobs
          expr: |
            sum by (job, namespace) (max by (job, namespace, site) (jobkin_model_jobs))
            == sum by (job, namespace) (max by (job, namespace, site) (jobkin_model_jobs offset 1h))
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: No job has been counted for an hour
            runbook: docs/runbook.md#jobkinnojobs
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinnojobs

        - alert: JobkinSiteSilent
          expr: |
            max by (job, namespace, site) (jobkin_model_jobs{site!=""})
            == max by (job, namespace, site) (jobkin_model_jobs offset 1d)
          for: 5m
          labels:
            severity: info
          annotations:
            summary: "[{{ $labels.site }}] No job has been counted for a day"
            runbook: docs/runbook.md#jobkinsitesilent
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinsitesilent

        - alert: JobkinJobsLost
          expr: |
            max by (job, namespace) (jobkin_loss_records{cause="retention"}) > 0
            and max by (job, namespace) (jobkin_loss_timestamp_seconds{cause="retention"}) > time() - 3600
            or max by (job, namespace) (jobkin_lost_records)
               - min by (job, namespace) (min_over_time(jobkin_lost_records[1h])) > 0
          labels:
            severity: warning
          annotations:
            summary: Up to {{ $value | humanize }} jobs were removed from Kafka before they were read
            runbook: docs/runbook.md#jobkinjobslost
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinjobslost

        - alert: JobkinPartitionTruncated
          expr: |
            max by (job, namespace) (jobkin_loss_records{cause="truncation"}) > 0
            and max by (job, namespace) (jobkin_loss_timestamp_seconds{cause="truncation"}) > time() - 3600
          labels:
            severity: warning
          annotations:
            summary: Kafka has lost {{ $value | humanize }} records from the end of a partition
            runbook: docs/runbook.md#jobkinpartitiontruncated
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinpartitiontruncated

        - alert: JobkinOpenTransaction
          expr: |
            max by (job, namespace) (jobkin_open_transaction_seconds) > 300
          labels:
            severity: critical
          annotations:
            summary: Jobs have waited behind an open transaction for {{ $value | humanizeDuration }}
            runbook: docs/runbook.md#jobkinopentransaction
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinopentransaction

        - alert: JobkinStalled
          expr: |
            min by (job, namespace) (jobkin_stalled_seconds and jobkin_ready == 1) > 300
          labels:
            severity: critical
          annotations:
            summary: A partition has had jobs to read for {{ $value | humanizeDuration }}, and nobody reads them
            runbook: docs/runbook.md#jobkinstalled
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinstalled

        - alert: JobkinClockSkew
          expr: |
            max by (job, namespace, instance) (
              abs(jobkin_clock_timestamp_seconds - timestamp(jobkin_clock_timestamp_seconds))) > 120
          for: 2m
          labels:
            severity: critical
          annotations:
            summary: The clock of {{ $labels.instance }} is {{ $value | humanizeDuration }} off, which can silence alerts
            runbook: docs/runbook.md#jobkinclockskew
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinclockskew

        - alert: JobkinRejectsHigh
          expr: |
            sum by (job, namespace) (rate(jobkin_jobs_total{outcome="rejected"}[15m]))
            / sum by (job, namespace) (rate(jobkin_jobs_total{outcome!="skipped"}[15m])) > 0.05
            or on (job, namespace)
            sum by (job, namespace, site) (rate(jobkin_site_rejects_total[15m]))
            / (sum by (job, namespace, site) (rate(jobkin_site_rejects_total[15m]))
               + (max by (job, namespace, site) (clamp_min(deriv(jobkin_model_jobs[15m]), 0))
                  or 0 * sum by (job, namespace, site) (jobkin_site_rejects_total))) > 0.05
          for: 15m
          labels:
            severity: warning
          annotations:
            summary: >-
              {{ with $labels.site }}[{{ . }}] {{ end }}{{ $value | humanizePercentage }} of the records become dead letters
            runbook: docs/runbook.md#jobkinrejectshigh
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinrejectshigh

        - alert: JobkinInputDoubtful
          expr: max by (job, namespace, doubt) (jobkin_input_doubt) == 1
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: "The records do not seem to fit the [input] settings: {{ $labels.doubt }}"
            runbook: docs/runbook.md#jobkininputdoubtful
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkininputdoubtful

        - alert: JobkinSnapshotStale
          expr: |
            min by (job, namespace) (jobkin_snapshot_outdated) == 1
            and (min by (job, namespace) (jobkin_snapshot_age_seconds) > 600
                 or max by (job, namespace) (jobkin_snapshot_size_bytes) == 0)
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: The model has changed, and no snapshot has gone out
            runbook: docs/runbook.md#jobkinsnapshotstale
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkinsnapshotstale

        - alert: JobkinInstanceDown
          expr: |
            max by (job, namespace, instance) (
              up{job=~".*jobkin.*"} == 0
              or (up == 0 and on (job, instance) last_over_time(jobkin_ready[1d]))
              or (jobkin_ready == 0 unless jobkin_open_transaction_seconds > 300))
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: "{{ $labels.instance }} is down or not ready"
            runbook: docs/runbook.md#jobkininstancedown
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkininstancedown

        - alert: JobkinDown
          expr: |
            group by (job, namespace) (
              up{job=~".*jobkin.*"}
              or jobkin_ready
              or (last_over_time(jobkin_info[1d]) unless on (journal) jobkin_info))
            unless group by (job, namespace) (jobkin_ready == 1 or jobkin_open_transaction_seconds > 300)
            or (absent(up{job=~".*jobkin.*"}) unless on () (jobkin_ready or last_over_time(jobkin_info[1d])))
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: No instance is ready, so nobody is told of faulty jobs
            runbook: docs/runbook.md#jobkindown
            runbook_url: >-
              {{ range printf "topk(1, last_over_time(jobkin_info{job=%q, namespace=%q}[1d]))"
              $labels.job $labels.namespace | query }}{{ .Labels.url }}{{ end }}/runbook#jobkindown
