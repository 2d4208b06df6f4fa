//! A reverse proxy that stands for a deployment's login: it names one user in every request.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Shutdown, TcpListener, TcpStream};

pub const USER_HEADER: &str = "X-Forwarded-User";

/// Returns its URL. It calls from 127.0.0.1.
pub fn logged_in_as(user: &'static str, daemon_url: &str) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let daemon = daemon_url.trim_start_matches("http://").to_owned();
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let daemon = daemon.clone();
            std::thread::spawn(move || forward(&client, &daemon, user));
        }
    });
    url
}

/// One request, after which the daemon closes the connection.
fn forward(mut client: &TcpStream, daemon: &str, user: &str) -> io::Result<()> {
    let (mut request, mut first_line) = (BufReader::new(client), String::new());
    request.read_line(&mut first_line)?;
    let server = TcpStream::connect(daemon)?;
    write!(&server, "{first_line}{USER_HEADER}: {user}\r\nConnection: close\r\n")?;
    std::thread::scope(|scope| {
        scope.spawn(|| io::copy(&mut request, &mut &server));
        io::copy(&mut &server, &mut client)?;
        client.shutdown(Shutdown::Both)
    })
}
