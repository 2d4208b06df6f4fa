#!/usr/bin/env bash
# Prints prometheusrule.yaml, which is ../prometheus/alerts.yml as a resource of the Prometheus Operator.
set -euo pipefail
cat <<'HEAD'
# Written by make-rule.sh. Change ../prometheus/alerts.yml, and run that again.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: jobkin
spec:
HEAD
sed '/^ *#/d; s/^./  &/' "$(dirname "$0")/../prometheus/alerts.yml"
