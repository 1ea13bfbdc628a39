use socket2::SockRef;

/// Sets up a TCP socket as the drivers want it. A socket that refuses an option works without it.
pub fn tune_tcp<'s>(socket: impl Into<SockRef<'s>>) {
    let socket = socket.into();
    // Without it, a small message can wait for the last one's acknowledgement.
    _ = socket.set_tcp_nodelay(true);
    // Linux holds megabytes for a slow peer, and wakes the writer only when a third has gone. That
    // would hide the peer's progress, and it would be taken for stalled.
    #[cfg(any(target_os = "linux", target_os = "android"))]
    let _ = socket.set_tcp_notsent_lowat(128 * 1024);
}
