//! Checksums that are equal on instances that agree. Each is kept until what it covers has changed.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};

use crc32fast::Hasher;
use parking_lot::Mutex;

use crate::job::SiteName;
use crate::journal::{Fleet, Ledger, State, View};
use crate::model::Catalog;

#[derive(Default)]
pub struct Checksums {
    families: Mutex<BTreeMap<SiteName, Cached<[u64; 3]>>>,
    model: Cached<i64>,
}

impl Checksums {
    /// Covers the families' ids and features, so known jobs leave it as it is.
    pub fn of_families(&self, catalog: &Catalog, ledger: &Ledger) -> u32 {
        let version = [ledger.since as u64, catalog.history.novel_jobs, catalog.rulings];
        self.families.lock().entry(ledger.site_name()).or_default().get(version, |crc| {
            for family in catalog.families.values() {
                crc.update(&family.id.0.to_be_bytes());
                crc.update(if family.fault.is_some() { b"fault" } else { b"" });
                for feature in family.vector.features() {
                    crc.update(&[feature.kind() as u8]);
                    for medium in feature.media() {
                        crc.update(medium.as_bytes());
                        crc.update(&[0xff]);
                    }
                }
            }
        })
    }

    /// Covers the named sites' families and counts. All of their habits would take seconds.
    pub fn of_sites(&self, fleet: &Fleet) -> u32 {
        self.families.lock().retain(|name, _| fleet.site(name).is_some());
        let mut crc = Hasher::new();
        for State { model, ledger } in fleet.sites().skip(1) {
            let catalog = model.catalog();
            crc.update(&self.of_families(catalog, ledger).to_be_bytes());
            let counts = [catalog.jobs, catalog.incidents.total, catalog.news.total];
            counts.iter().for_each(|count| crc.update(&count.to_be_bytes()));
        }
        crc.finalize()
    }

    /// Before format 4 this is the same, since instances of an earlier release may run beside this one.
    pub fn of_model(&self, View { catalog, ledger }: &View, sites: u32) -> u32 {
        let families = self.of_families(catalog, ledger);
        if !catalog.format.checksums_all() {
            return families;
        }
        self.model.get(ledger.offset, |crc| {
            let all = (
                [families, sites],
                &catalog.habits,
                &catalog.incidents,
                &catalog.news,
                &catalog.mix,
                &catalog.routine,
            );
            serde_json::to_writer(BufWriter::new(Summing(crc)), &all)
                .expect("a model can be written, and a checksum takes all");
        })
    }
}

#[derive(Default)]
struct Cached<Version>(Mutex<Option<(Version, u32)>>);

impl<Version: PartialEq> Cached<Version> {
    fn get(&self, version: Version, add_all: impl FnOnce(&mut Hasher)) -> u32 {
        let mut cached = self.0.lock();
        cached.take_if(|(then, _)| *then != version);
        let compute = || {
            let mut crc = Hasher::new();
            add_all(&mut crc);
            (version, crc.finalize())
        };
        cached.get_or_insert_with(compute).1
    }
}

struct Summing<'a>(&'a mut Hasher);

impl Write for Summing<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
