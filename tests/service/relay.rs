//! A relay on loopback in front of a test's database, whose connections can go silent as they do in a failover.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::spawn;

pub struct Relay {
    /// The database's URL by way of the relay.
    pub url: String,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    /// Keeps both ends of each connection open, whatever happens at the other.
    sockets: Mutex<Vec<TcpStream>>,
    /// Connections pass bytes only while this is as it was when they were made.
    era: AtomicUsize,
    new_ones_are_silent: AtomicBool,
    fatal_words: Mutex<Option<&'static str>>,
}

impl Relay {
    pub fn before(url: &str) -> Self {
        let server = url.rsplit('@').next().unwrap().split('/').next().unwrap().to_owned();
        let (listener, state) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<State>::default());
        let relay =
            Self { url: url.replace(&server, &listener.local_addr().unwrap().to_string()), state: state.clone() };
        spawn(move || {
            for client in listener.incoming().map_while(Result::ok) {
                let (server, era) = (TcpStream::connect(&server).unwrap(), state.era.load(SeqCst));
                if !state.new_ones_are_silent.load(SeqCst) {
                    for (from, to) in [(&client, &server), (&server, &client)] {
                        let (from, to, state) = (from.try_clone().unwrap(), to.try_clone().unwrap(), state.clone());
                        spawn(move || state.pass(from, to, era));
                    }
                }
                state.sockets.lock().unwrap().extend([client, server]);
            }
        });
        relay
    }

    /// All connections go silent for good, and so do new ones until [`Self::accept_again`].
    pub fn silence(&self) {
        self.state.new_ones_are_silent.store(true, SeqCst);
        self.state.era.fetch_add(1, SeqCst);
    }

    pub fn accept_again(&self) {
        self.state.new_ones_are_silent.store(false, SeqCst);
    }

    /// The connections of the moment go silent when one is about to pass these `words`. New ones work.
    pub fn silence_at(&self, words: &'static str) {
        *self.state.fatal_words.lock().unwrap() = Some(words);
    }

    pub fn silences(&self) -> usize {
        self.state.era.load(SeqCst)
    }
}

impl State {
    fn pass(&self, mut from: TcpStream, mut to: TcpStream, era: usize) {
        to.set_nodelay(true).unwrap();
        let mut buffer = [0; 1 << 16];
        loop {
            let length = from.read(&mut buffer).unwrap_or(0);
            let is_here = |words: &mut &str| memchr::memmem::find(&buffer[..length], words.as_bytes()).is_some();
            if self.fatal_words.lock().unwrap().take_if(is_here).is_some() {
                self.era.fetch_add(1, SeqCst);
            }
            if self.era.load(SeqCst) != era {
                return;
            }
            if length == 0 || to.write_all(&buffer[..length]).is_err() {
                return drop(to.shutdown(Shutdown::Both));
            }
        }
    }
}
