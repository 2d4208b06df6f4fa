#!/usr/bin/env bash
# A throwaway Apache Kafka on loopback. Needs Java 17 and, the first time, Maven.
#
#   kafka.sh PORT [KEY=VALUE...]   run one KRaft node on 127.0.0.1:PORT until SIGTERM,
#                                  with any further broker settings
#   kafka.sh tool CLASS [ARG...]   run one of Kafka's own tools, such as
#                                  org.apache.kafka.tools.ConsoleProducer
#   kafka.sh fetch                 only download
#
# KAFKA_DATA       a folder for the data, kept between runs; otherwise all is deleted at exit
# KAFKA_LISTENERS  further listeners, such as SSL://127.0.0.1:9093
# KAFKA_CLASSPATH  further classes, such as a policy
# KAFKA_VERSION    a 4.x release
set -euo pipefail

version=${KAFKA_VERSION:-4.1.2}
cache=${XDG_CACHE_HOME:-$HOME/.cache}/jobkin
libs=$cache/kafka-$version

fetch() {
  [[ -f $libs/connect-mirror-$version.jar ]] && return
  echo "fetching Apache Kafka $version into $libs" >&2
  mkdir -p "$cache"
  local draft
  draft=$(mktemp -d "$cache/draft.XXXXXX")
  cat >"$draft/pom.xml" <<EOF
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>local</groupId><artifactId>kafka</artifactId><version>1</version>
  <dependencies>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>$version</version></dependency>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka-tools</artifactId><version>$version</version></dependency>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>connect-mirror</artifactId><version>$version</version></dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
  </dependencies>
</project>
EOF
  mvn --quiet --batch-mode --file "$draft/pom.xml" dependency:copy-dependencies \
    -DoutputDirectory="$draft/kafka-$version" >&2 || { rm -rf "$draft"; exit 1; }
  # Another run may have finished first; its copy is as good.
  mkdir -p "$libs"
  mv --no-clobber "$draft/kafka-$version"/* "$libs" || [[ -f $libs/connect-mirror-$version.jar ]]
  rm -rf "$draft"
}

is_taken() { (: <"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# Below the range that outgoing connections use.
free_port() {
  local port
  while port=$((10000 + RANDOM % 10000)); is_taken "$port" || ((port == $1)); do :; done
  echo "$port"
}

java=(java -cp "$libs/*${KAFKA_CLASSPATH:+:$KAFKA_CLASSPATH}" -XX:+UseSerialGC -Dorg.slf4j.simpleLogger.defaultLogLevel=warn
  -Dlog4j2.statusLoggerLevel=off)

case ${1:-} in
  fetch) fetch; exit ;;
  tool) fetch; shift; exec "${java[@]}" -XX:TieredStopAtLevel=1 "$@" ;;
  '' | *[!0-9]*) sed -n '2,13s/^# \{0,1\}//p' "$0" >&2; exit 2 ;;
esac

port=$1
shift
if is_taken "$port"; then
  echo "127.0.0.1:$port is in use" >&2
  exit 1
fi
fetch

scratch=$(mktemp -d)
broker=
stop() {
  trap '' TERM INT
  if [[ -n $broker ]]; then
    kill "$broker" 2>/dev/null || true
    wait "$broker" || true
  fi
  rm -rf "$scratch"
}
trap stop EXIT
trap 'exit 0' TERM INT

controller=$(free_port "$port")
listeners=PLAINTEXT://127.0.0.1:$port${KAFKA_LISTENERS:+,$KAFKA_LISTENERS}
cat >"$scratch/server.properties" <<EOF
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:$controller
controller.listener.names=CONTROLLER
listeners=$listeners,CONTROLLER://127.0.0.1:$controller
advertised.listeners=$listeners
listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL,SASL_PLAINTEXT:SASL_PLAINTEXT
log.dirs=${KAFKA_DATA:-$scratch/data}
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
share.coordinator.state.topic.replication.factor=1
group.initial.rebalance.delay.ms=0
log.cleaner.dedupe.buffer.size=16777216
EOF
(($# == 0)) || printf '%s\n' "$@" >>"$scratch/server.properties"

"${java[@]}" -XX:TieredStopAtLevel=1 kafka.tools.StorageTool format --ignore-formatted \
  --cluster-id am9ia2luLWxvY2FsLWthZg --config "$scratch/server.properties" >/dev/null
echo "starting Apache Kafka $version on 127.0.0.1:$port" >&2
"${java[@]}" -Xmx1g kafka.Kafka "$scratch/server.properties" &
broker=$!
wait "$broker"
