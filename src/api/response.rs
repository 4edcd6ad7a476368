//! One plain HTTP request to a leaf.

use bytes::Bytes;
use http::HeaderMap;
use http::header::HOST;
use http_body_util::{BodyExt, Empty};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

/// What [`Cluster::fetch`](crate::Cluster::fetch) got.
#[derive(Clone, Debug)]
pub struct Response {
    /// The HTTP status.
    pub status: u16,
    /// The whole body.
    pub body: Vec<u8>,
    headers: HeaderMap,
}

impl Response {
    /// The header of this name, in any letter case, with its lines joined by commas.
    pub fn header(&self, name: &str) -> Option<String> {
        let lines: Vec<_> =
            self.headers.get_all(name).iter().map(|line| String::from_utf8_lossy(line.as_bytes())).collect();
        (!lines.is_empty()).then(|| lines.join(", "))
    }

    pub(super) async fn get(url: &str, path: &str) -> Result<Self, Box<dyn std::error::Error + Send + Sync>> {
        let address = url.trim_start_matches("http://");
        let request = http::Request::get(path).header(HOST, address).body(Empty::<Bytes>::new())?;
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(TokioIo::new(TcpStream::connect(address).await?)).await?;
        tokio::spawn(connection);
        let (head, body) = sender.send_request(request).await?.into_parts();
        Ok(Self { status: head.status.as_u16(), body: body.collect().await?.to_bytes().into(), headers: head.headers })
    }
}
