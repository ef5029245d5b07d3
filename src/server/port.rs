//! The sockets that a server is to listen on.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use tokio::net::{TcpListener, TcpSocket};

const BACKLOG: u32 = 1024;

/// A port that is bound but takes no connection yet, so that a wrong address shows before a store is opened or made.
#[derive(Debug)]
pub struct Port {
    /// At least one.
    sockets: Vec<(SocketAddr, TcpSocket)>,
}

impl Port {
    /// Binds each address of a `HOST:PORT` that this machine has. Port 0 picks a free one.
    pub fn bind(addresses: impl ToSocketAddrs) -> io::Result<Self> {
        let mut sockets: Vec<(SocketAddr, TcpSocket)> = Vec::new();
        for mut address in addresses.to_socket_addrs()? {
            if let Some((first, _)) = sockets.first() {
                address.set_port(first.port());
            }
            if sockets.iter().any(|(bound, _)| *bound == address) {
                continue;
            }
            match bind_one(address) {
                Ok(socket) => sockets.push((socket.local_addr()?, socket)),
                Err(error) if matches!(error.kind(), io::ErrorKind::AddrInUse | io::ErrorKind::PermissionDenied) => {
                    return Err(error);
                }
                // `localhost` names an IPv6 address even where there is no IPv6.
                Err(_) => {}
            }
        }
        if sockets.is_empty() {
            return Err(io::Error::new(io::ErrorKind::AddrNotAvailable, "this machine has no such address"));
        }
        Ok(Self { sockets })
    }

    /// The first of its addresses.
    pub fn address(&self) -> SocketAddr {
        self.sockets[0].0
    }

    /// Whether only this machine can reach it.
    pub fn is_loopback(&self) -> bool {
        self.sockets.iter().all(|(address, _)| address.ip().is_loopback())
    }

    pub(super) fn listen(self) -> io::Result<Vec<TcpListener>> {
        self.sockets.into_iter().map(|(_, socket)| socket.listen(BACKLOG)).collect()
    }
}

fn bind_one(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restart must not wait for old connections to time out. On Windows this would share the port.
    #[cfg(unix)]
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    Ok(socket)
}
