//! The built-in HTTP client: hyper on a connection of its own for each request.

use std::future::poll_fn;
use std::pin::pin;

use async_net::TcpStream;
use drywire_core::Bytes;
use drywire_driver::http_client::{Body, BoxError};
use futures_util::{AsyncRead, AsyncWrite, FutureExt, StreamExt, TryStreamExt, stream};
use http::{Request, Response, header};
use http_body_util::{BodyExt, Full};
use smol_hyper::rt::FuturesIo;

#[derive(Clone)]
pub(crate) struct HyperClient {
    #[cfg(feature = "tls")]
    pub(crate) tls: futures_rustls::TlsConnector,
}

impl HyperClient {
    pub(crate) async fn send(
        self,
        mut request: Request<Bytes>,
    ) -> Result<Response<Body>, BoxError> {
        let uri = std::mem::take(request.uri_mut());
        let authority = uri.authority().ok_or("the URL has no host")?;
        *request.uri_mut() = uri.path_and_query().map_or("/", |path| path.as_str()).parse()?;
        request.headers_mut().entry(header::HOST).or_insert(authority.as_str().parse()?);

        let (host, secure) =
            (authority.host().trim_matches(['[', ']']), uri.scheme_str() == Some("https"));
        let port = authority.port_u16().unwrap_or(if secure { 443 } else { 80 });
        let socket = TcpStream::connect((host, port)).await?;
        socket.set_nodelay(true)?;
        if !secure {
            return exchange(socket, request).await;
        }
        #[cfg(feature = "tls")]
        return exchange(self.tls.connect(host.to_owned().try_into()?, socket).await?, request)
            .await;
        #[cfg(not(feature = "tls"))]
        {
            use drywire_core::http::{TransportError, TransportErrorKind};
            Err(TransportError::new(TransportErrorKind::Setup, "HTTPS needs the `tls` feature")
                .into())
        }
    }
}

/// The connection is polled beside the response, not spawned, so that any executor will do and
/// dropping the body closes it. Its errors reach the response.
async fn exchange(
    socket: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    request: Request<Bytes>,
) -> Result<Response<Body>, BoxError> {
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(FuturesIo::new(socket)).await?;
    let mut connection = Box::pin(connection.fuse());
    let mut responding = pin!(sender.send_request(request.map(Full::new)));
    let response = poll_fn(|cx| {
        let _ = connection.poll_unpin(cx);
        responding.poll_unpin(cx)
    });
    Ok(response.await?.map(|body| {
        let mut chunks = body.into_data_stream().err_into();
        let chunks = stream::poll_fn(move |cx| {
            let _ = connection.poll_unpin(cx);
            chunks.poll_next_unpin(cx)
        });
        chunks.boxed()
    }))
}
