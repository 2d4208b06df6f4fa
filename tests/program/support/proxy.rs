//! A proxy on loopback that cuts single clients off from a broker. It knows them by their client id.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// But for the last two, the bytes hang, as when packets are dropped, and arrive when it heals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    BothWays,
    /// Requests still arrive and are carried out.
    Answers,
    /// Only the requests of a member to its group's coordinator hang.
    Coordinator,
    /// Connections are closed at their next request.
    Reset,
    /// Connections are closed at a request with this API key.
    ResetAt(i16),
}

type Cuts = Arc<Mutex<HashMap<String, Cut>>>;

pub struct Proxy {
    pub address: String,
    cuts: Cuts,
}

impl Proxy {
    pub fn to(broker: &str) -> Self {
        let listener = TcpListener::bind(("127.0.0.1", super::free_port())).unwrap();
        let (address, cuts) = (listener.local_addr().unwrap().to_string(), Cuts::default());
        let (broker, shared) = (broker.to_owned(), cuts.clone());
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let (broker, cuts) = (broker.clone(), shared.clone());
                std::thread::spawn(move || carry(&client, &TcpStream::connect(broker)?, &cuts));
            }
        });
        Self { address, cuts }
    }

    pub fn cut(&self, client: &str, cut: Cut) {
        self.cuts.lock().unwrap().insert(client.to_owned(), cut);
    }

    pub fn heal(&self, client: &str) {
        self.cuts.lock().unwrap().remove(client);
    }
}

fn carry(client: &TcpStream, broker: &TcpStream, cuts: &Cuts) -> io::Result<()> {
    /// From OffsetCommit to SyncGroup, but for FindCoordinator, which any broker answers.
    const GROUP_KEYS: [i16; 6] = [8, 9, 11, 12, 13, 14];
    [client, broker].iter().try_for_each(|end| end.set_nodelay(true))?;
    let first = frame(client)?;
    let length = i16::from_be_bytes([first[12], first[13]]).max(0) as usize;
    let name = String::from_utf8_lossy(&first[14..14 + length]).into_owned();
    let cut = || cuts.lock().unwrap().get(&name).copied();
    let forward = |frame: &[u8], mut to: &TcpStream, holds: &[Cut]| {
        while cut().is_some_and(|cut| holds.contains(&cut)) {
            std::thread::sleep(Duration::from_millis(20));
        }
        to.write_all(frame).is_ok()
    };
    let close = || [client, broker].iter().for_each(|end| drop(end.shutdown(Shutdown::Both)));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while frame(broker)
                .is_ok_and(|answer| forward(&answer, client, &[Cut::BothWays, Cut::Answers]))
            {
            }
            close();
        });
        for request in std::iter::once(first).chain(std::iter::from_fn(|| frame(client).ok())) {
            let key = i16::from_be_bytes([request[4], request[5]]);
            let holds = [
                Cut::BothWays,
                if GROUP_KEYS.contains(&key) { Cut::Coordinator } else { Cut::BothWays },
            ];
            if [Some(Cut::Reset), Some(Cut::ResetAt(key))].contains(&cut())
                || !forward(&request, broker, &holds)
            {
                break;
            }
        }
        close();
    });
    Ok(())
}

/// One request or answer, with its length in front.
fn frame(mut from: &TcpStream) -> io::Result<Vec<u8>> {
    let mut length = [0; 4];
    from.read_exact(&mut length)?;
    let mut frame = length.to_vec();
    frame.resize(4 + u32::from_be_bytes(length) as usize, 0);
    from.read_exact(&mut frame[4..]).map(|()| frame)
}
