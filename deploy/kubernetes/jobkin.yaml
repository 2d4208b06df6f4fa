# Set the image, the brokers and the public URL. jobkin keeps nothing on disk, so a Deployment
# will do. Prometheus must scrape each pod, not the Service: by the annotations below, or with
# podmonitor.yaml. For a second model in one namespace, replace the name "jobkin" throughout.
apiVersion: v1
kind: ConfigMap
metadata:
  name: jobkin
data:
  jobkin.toml: |
    [kafka]
    brokers = "kafka:9092"

    [topics]
    # Of the topics that jobkin creates. The journal is the only copy of the model.
    replication_factor = 3

    [http]
    listen = "0.0.0.0:9464"
    public_url = "https://jobkin.example.com"

    [log]
    format = "json"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: jobkin
  labels: &labels
    app.kubernetes.io/name: jobkin
spec:
  replicas: 2
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels:
        app.kubernetes.io/name: jobkin
        # Becomes the metrics' job, by which the rules and the dashboard tell models apart.
        job: jobkin
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Above shutdown.timeout.
      terminationGracePeriodSeconds: 20
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      containers:
        - name: jobkin
          image: jobkin:0.4.0
          args: [run, --config, /etc/jobkin/jobkin.toml]
          env:
            # A ruling in bulk saves a copy of the model there first.
            - {name: XDG_STATE_HOME, value: /tmp}
          envFrom:
            # For JOBKIN_KAFKA__SASL__PASSWORD and the like.
            - secretRef:
                name: jobkin
                optional: true
          ports:
            - name: http
              containerPort: 9464
          # /healthz answers from the start, however long the model takes to load.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            # Enough for a model at all the default [limits]. A shop's own takes about 100 MB.
            limits: {cpu: "2", memory: 4096Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: settings
              mountPath: /etc/jobkin
              readOnly: true
            # For the commands that are run in the pod, such as `send` and `restore -`.
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir:
            sizeLimit: 2Gi
        - name: settings
          configMap:
            name: jobkin
---
apiVersion: v1
kind: Service
metadata:
  name: jobkin
  labels:
    app.kubernetes.io/name: jobkin
spec:
  # The pages of an instance that is held up say why, and are wanted most just then.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: jobkin
  ports:
    - name: http
      port: 9464
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: jobkin
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: jobkin
