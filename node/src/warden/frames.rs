//! The messages between a node and a warden, each behind its length.

use std::io;

use prost::Message;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

pub(super) async fn send(to: &mut (impl AsyncWrite + Unpin), message: &impl Message) -> io::Result<()> {
    to.write_all(&cachetree_proto::framed(message)).await
}

pub(super) async fn receive<M: Message + Default>(from: &mut (impl AsyncRead + Unpin)) -> io::Result<M> {
    let (length, mut bytes) = (from.read_u32().await?, Vec::new());
    from.take(length.into()).read_to_end(&mut bytes).await?;
    Ok(M::decode(&bytes[..])?)
}
