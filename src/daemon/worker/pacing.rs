//! Keeps the partitions of a backlog level in the jobs' own time.
//!
//! Kafka hands over a megabyte of one partition, which may be weeks of a printer's jobs, and then a
//! megabyte of the next. A template's fault shows on all printers at once, and what is usual goes by the
//! whole shop. So the records of a partition that is ahead are parked until the others have caught up.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::job::Wrapping;
use crate::journal::Pace;
use crate::kafka::{Envelope, Incoming};
use crate::model::Timestamp;

/// How far a partition may be ahead of the slowest. One that is this near the present never waits.
const MAX_LEAD: Duration = Duration::from_secs(300);
/// How much further it may be ahead of an idle partition, or of another worker's. This must exceed the
/// hour by which a [`Pace`] may lag, or two workers could each wait for the other.
const EXTRA_LEAD: Duration = Duration::from_secs(2 * 3600);
/// One job alone does not move its partition's clock by more than this, since its time may be wrong.
const MAX_JUMP: Duration = Duration::from_secs(4 * 86_400);
/// A broker may be down, or a printer's clock slow. So no partition waits for longer than this.
const MAX_WAIT: Duration = Duration::from_secs(2);
/// With this much parked, a partition that has no records at hand holds up no other.
const MAX_PARKED_BYTES: usize = 32 << 20;

#[derive(Default)]
pub struct Pacer {
    lanes: BTreeMap<i32, Lane>,
    /// A lane whose clock has reached this is live.
    live_from: Timestamp,
    /// A lane whose clock is at or below this is not ahead. It spares most records the search for
    /// the slowest lane.
    horizon: Timestamp,
    /// How far the other workers let this one go.
    limit: Option<Timestamp>,
    parked_bytes: usize,
    /// A lane that has waited too long. It may read for the present batch, whatever its clock.
    overdue: Option<i32>,
    /// For how long polled records have stayed behind parked ones.
    unpolled: Duration,
}

/// One partition.
#[derive(Default)]
struct Lane {
    clock: Timestamp,
    last_job: Option<Timestamp>,
    parked: VecDeque<Parked>,
    /// Where the partition ends, if no record has come since Kafka said so.
    end: Option<i64>,
    /// Whether that was a while ago. When a backlog arrives, this partition's share may be on its way.
    is_idle: bool,
    /// Since its last job, for how long it has had records parked, or has held up the others.
    waited: Duration,
}

impl Lane {
    /// The time that the other lanes must keep near, if this one holds them back.
    fn pace(&self) -> Option<Timestamp> {
        match self.end {
            _ if !self.parked.is_empty() => Some(self.clock),
            _ if self.waited >= MAX_WAIT => None,
            None => Some(self.clock),
            Some(_) => self.is_idle.then(|| self.clock.after(EXTRA_LEAD)),
        }
    }
}

impl Pacer {
    pub fn own(&mut self, partition: i32) {
        self.disown(partition);
        self.lanes.insert(partition, Lane::default());
        self.horizon = Timestamp::default();
    }

    pub fn disown(&mut self, partition: i32) {
        let parked = self.lanes.remove(&partition).into_iter().flat_map(|lane| lane.parked);
        self.parked_bytes -= parked.map(|record| record.bytes()).sum::<usize>();
    }

    pub fn tick(&mut self, now: Timestamp, passed: Duration) {
        self.live_from = now.before(MAX_LEAD);
        let Some(next) = self.with_parked().map(|(_, lane)| lane.clock).min() else {
            self.lanes.values_mut().for_each(|lane| lane.is_idle = lane.end.is_some());
            self.horizon = Timestamp::default();
            return;
        };
        let waiting = self
            .lanes
            .values_mut()
            .filter(|lane| !lane.parked.is_empty() || lane.pace().is_some_and(|pace| pace < next));
        waiting.for_each(|lane| lane.waited += passed);
        self.unpolled += passed;
        self.choose_overdue();
    }

    /// Notes the `paces` of the partitions that other workers read. One that has not been tallied
    /// lately is at its end, or has no reader.
    pub fn follow(&mut self, paces: impl Iterator<Item = Pace>, now: Timestamp) {
        let busy = paces.filter(|pace| now.distance(pace.tallied) < MAX_WAIT);
        self.limit = busy.map(|pace| pace.printed.after(EXTRA_LEAD)).min();
        self.horizon = Timestamp::default();
    }

    /// Whether it has records, and may read none until another worker has caught up.
    pub fn waits_for_others(&self) -> bool {
        self.parked_bytes > 0 && self.limit == Some(self.slowest()) && self.due().is_none()
    }

    #[inline]
    pub fn clock(&self, partition: i32) -> Option<Timestamp> {
        self.lanes.get(&partition).map(|lane| lane.clock)
    }

    /// Notes the time of a job, or of a piece, that has been read.
    #[inline]
    pub fn advance(&mut self, partition: i32, time: Timestamp) {
        let Some(lane) = self.lanes.get_mut(&partition) else { return };
        if lane.last_job.replace(time).is_none_or(|last| time.since(last) <= MAX_JUMP) {
            lane.clock = time;
        }
        lane.waited = Duration::ZERO;
    }

    /// Notes that a partition has no records below `offset` but those that are parked. Returns whether
    /// none are.
    pub fn reach(&mut self, partition: i32, offset: i64) -> bool {
        self.lanes.get_mut(&partition).is_none_or(|lane| {
            lane.end = Some(offset);
            lane.parked.is_empty()
        })
    }

    /// Parks a record that has been polled if its turn has not come, and returns whether it did.
    #[inline]
    pub fn park_if_ahead(&mut self, record: &impl Incoming) -> bool {
        let partition = record.partition();
        let Some(lane) = self.lanes.get_mut(&partition) else { return false };
        (lane.end, lane.is_idle) = (None, false);
        let (clock, is_first) = (lane.clock, lane.parked.is_empty());
        if is_first && self.is_ahead(clock, self.horizon) {
            self.horizon = self.slowest().after(MAX_LEAD);
        }
        if is_first && !self.is_ahead(clock, self.horizon) {
            return false;
        }
        let record = Parked::of(record);
        self.parked_bytes += record.bytes();
        self.lanes.entry(partition).or_default().parked.push_back(record);
        true
    }

    /// Whether polled records come before parked ones. A consumer that is not polled leaves its group.
    #[inline]
    pub fn must_poll(&self) -> bool {
        self.unpolled >= MAX_WAIT && self.parked_bytes < MAX_PARKED_BYTES
    }

    /// The partition whose first parked record is next, if the turn of any has come.
    #[inline]
    pub fn due(&self) -> Option<i32> {
        if self.parked_bytes == 0 {
            return None;
        }
        let is_overdue = |partition| self.overdue == Some(partition);
        let (partition, lane) =
            self.with_parked().min_by_key(|(own, lane)| (!is_overdue(*own), lane.clock))?;
        let is_due = is_overdue(partition)
            || self.parked_bytes >= MAX_PARKED_BYTES
            || !self.is_ahead(lane.clock, self.slowest().after(MAX_LEAD));
        is_due.then_some(partition)
    }

    /// Takes the record that is [due](Self::due), with its partition's end if that follows it.
    #[inline]
    pub fn unpark(&mut self) -> Option<(Parked, Option<i64>)> {
        let lane = self.due().and_then(|partition| self.lanes.get_mut(&partition))?;
        let record = lane.parked.pop_front()?;
        self.parked_bytes -= record.bytes();
        Some((record, lane.end.filter(|_| lane.parked.is_empty())))
    }

    /// Undoes [`Self::unpark`].
    pub fn put_back(&mut self, record: Parked) {
        self.parked_bytes += record.bytes();
        self.lanes.entry(record.partition).or_default().parked.push_front(record);
    }

    /// `has_polled` says that the batch has taken all the records that it was offered.
    pub fn end_batch(&mut self, has_polled: bool) {
        if has_polled {
            self.unpolled = Duration::ZERO;
        }
        self.choose_overdue();
    }

    fn choose_overdue(&mut self) {
        let longest = self.with_parked().max_by_key(|(_, lane)| lane.waited);
        self.overdue = longest.filter(|(_, lane)| lane.waited >= MAX_WAIT).map(|own| own.0);
    }

    fn with_parked(&self) -> impl Iterator<Item = (i32, &Lane)> {
        let lanes = self.lanes.iter().map(|(&partition, lane)| (partition, lane));
        lanes.filter(|(_, lane)| !lane.parked.is_empty())
    }

    #[inline]
    fn is_ahead(&self, clock: Timestamp, horizon: Timestamp) -> bool {
        horizon < clock && clock < self.live_from
    }

    /// With no lane to set the pace, this is the present.
    fn slowest(&self) -> Timestamp {
        self.lanes.values().filter_map(Lane::pace).chain(self.limit).min().unwrap_or(self.live_from)
    }
}

/// A copy of a record. The record itself would keep all that was fetched with it in memory.
pub struct Parked {
    partition: i32,
    offset: i64,
    envelope: Envelope,
    time: Option<Timestamp>,
    leader_epoch: Option<i32>,
}

impl Parked {
    fn of(record: &impl Incoming) -> Self {
        Self {
            partition: record.partition(),
            offset: record.offset(),
            envelope: record.envelope(),
            time: record.time(),
            leader_epoch: record.leader_epoch(),
        }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.envelope.label_bytes() + self.value().map_or(0, <[u8]>::len)
    }
}

impl Wrapping for Parked {
    fn key(&self) -> Option<&[u8]> {
        self.envelope.key.as_deref()
    }

    fn headers(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        self.envelope.headers.iter().map(|(name, value)| (name.as_bytes(), value.as_deref()))
    }
}

impl Incoming for Parked {
    fn partition(&self) -> i32 {
        self.partition
    }

    fn offset(&self) -> i64 {
        self.offset
    }

    fn value(&self) -> Option<&[u8]> {
        self.envelope.value.as_deref()
    }

    fn envelope_with(&self, value: Option<&[u8]>) -> Envelope {
        let Envelope { key, headers, .. } = &self.envelope;
        Envelope { key: key.clone(), value: value.map(Vec::from), headers: headers.clone() }
    }

    fn time(&self) -> Option<Timestamp> {
        self.time
    }

    fn leader_epoch(&self) -> Option<i32> {
        self.leader_epoch
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3_600_000;
    const NOW: i64 = 10_000;

    /// Reads as the worker does. A record's offset is the hour in which its job was printed.
    struct Reader {
        pacer: Pacer,
        read: Vec<(i32, i64)>,
        ends: Vec<i64>,
        record_bytes: usize,
    }

    impl Reader {
        fn of(partitions: i32) -> Self {
            let pacer = Pacer::default();
            let mut reader = Self { pacer, read: Vec::new(), ends: Vec::new(), record_bytes: 1 };
            (0..partitions).for_each(|partition| reader.pacer.own(partition));
            reader.wait(Duration::ZERO);
            reader
        }

        fn poll(&mut self, partition: i32, hours: impl IntoIterator<Item = i64>) {
            for offset in hours {
                let value = Some(vec![0; self.record_bytes]);
                let (envelope, time) = (
                    Envelope { value, ..Envelope::default() },
                    Timestamp::from_millis(offset * HOUR),
                );
                let record = Parked { partition, offset, envelope, time, leader_epoch: None };
                if !self.pacer.park_if_ahead(&record) {
                    self.take(&record);
                }
                self.take_parked();
            }
        }

        fn take(&mut self, record: &Parked) {
            self.pacer.advance(record.partition, record.time.unwrap());
            self.read.push((record.partition, record.offset));
        }

        fn take_parked(&mut self) {
            while let Some((record, end)) = self.pacer.unpark() {
                self.take(&record);
                self.ends.extend(end);
            }
            self.pacer.end_batch(true);
        }

        fn wait(&mut self, time: Duration) {
            self.pacer.tick(Timestamp::from_millis(NOW * HOUR).unwrap(), time);
            self.take_parked();
        }

        fn hours_of(&self, partition: i32) -> Vec<i64> {
            self.read.iter().filter(|own| own.0 == partition).map(|own| own.1).collect()
        }
    }

    #[test]
    fn partitions_that_come_one_after_another_are_read_side_by_side() {
        let mut reader = Reader::of(3);
        (0..3).for_each(|partition| reader.poll(partition, 1..=50));
        (0..3).for_each(|partition| _ = reader.pacer.reach(partition, 51));
        reader.take_parked();
        assert!((0..3).all(|partition| reader.hours_of(partition).into_iter().eq(1..=50)));
        assert!(reader.read.windows(2).all(|pair| pair[0].1 <= pair[1].1 + 1), "{:?}", reader.read);
        assert_eq!(reader.pacer.parked_bytes, 0);
    }

    #[test]
    fn live_jobs_never_wait() {
        let mut reader = Reader::of(2);
        reader.poll(1, [1]);
        reader.poll(0, [NOW; 9]);
        assert_eq!(reader.hours_of(0), [NOW; 9]);
    }

    #[test]
    fn a_partition_that_is_at_its_end_holds_up_no_other() {
        let mut reader = Reader::of(2);
        assert!(reader.pacer.reach(1, 0));
        reader.poll(0, 1..=9);
        assert!(reader.hours_of(0).into_iter().eq(1..=9));
    }

    #[test]
    fn a_backlog_that_reaches_idle_partitions_waits_once_for_the_rest_of_it() {
        let mut reader = Reader::of(4);
        for partition in 0..4 {
            reader.poll(partition, [1]);
            reader.pacer.reach(partition, 2);
        }
        reader.wait(Duration::ZERO);
        (0..2).for_each(|partition| reader.poll(partition, 2..=9));
        assert!((0..2).all(|partition| reader.hours_of(partition).len() <= 4));
        reader.wait(MAX_WAIT);
        assert_eq!(reader.read.len(), 4 + 2 * 8);
    }

    #[test]
    fn a_silent_or_slow_partition_holds_up_the_others_for_two_seconds() {
        for keeps_coming in [false, true] {
            let mut reader = Reader::of(2);
            reader.poll(0, 10..20);
            for read_so_far in [1, 10] {
                reader.poll(1, keeps_coming.then_some(1));
                reader.wait(MAX_WAIT / 2);
                assert_eq!(reader.hours_of(0).len(), read_so_far);
            }
        }
    }

    #[test]
    fn another_worker_holds_it_up_only_while_that_keeps_tallying() {
        let (mut reader, at) = (Reader::of(1), |hour| Timestamp::from_millis(hour * HOUR).unwrap());
        let pace = |hour, tallied| Pace { printed: at(hour), tallied: at(tallied) };
        reader.pacer.follow([pace(1, NOW), pace(7, NOW)].into_iter(), at(NOW));
        reader.poll(0, 1..=20);
        assert_eq!((reader.read.len(), reader.pacer.waits_for_others()), (4, true));
        for (other, expected) in [(pace(9, NOW), (12, true)), (pace(9, NOW - 1), (20, false))] {
            reader.pacer.follow([other].into_iter(), at(NOW));
            reader.take_parked();
            assert_eq!((reader.read.len(), reader.pacer.waits_for_others()), expected);
        }
    }

    #[test]
    fn what_is_parked_is_bounded() {
        let mut reader = Reader { record_bytes: 1 << 20, ..Reader::of(2) };
        reader.poll(0, 1..=40);
        assert!(reader.hours_of(0).into_iter().eq(1..=9));
        assert!(reader.pacer.parked_bytes < MAX_PARKED_BYTES);
        reader.pacer.disown(0);
        assert_eq!((reader.pacer.parked_bytes, reader.pacer.due()), (0, None));
    }

    #[test]
    fn an_end_is_passed_on_after_the_records_that_are_parked_before_it() {
        let mut reader = Reader::of(2);
        reader.poll(0, 1..=3);
        assert!(!reader.pacer.reach(0, 4));
        reader.poll(1, [1]);
        assert_eq!((reader.hours_of(0), reader.ends.len()), (vec![1, 2], 0));
        reader.poll(1, [2]);
        assert_eq!((reader.hours_of(0), reader.ends), (vec![1, 2, 3], vec![4]));
    }

    #[test]
    fn one_job_from_far_ahead_does_not_park_its_partition() {
        let mut reader = Reader::of(2);
        reader.poll(1, [5]);
        reader.poll(0, [1, 900, 2, 3]);
        assert_eq!(reader.hours_of(0), [1, 900, 2, 3]);
    }
}
