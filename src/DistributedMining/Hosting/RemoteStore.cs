using System.Buffers;
using DistributedMining.Core;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Grains;
using DistributedMining.Grains.Cluster;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Hosting;

/// <summary>A cluster's store as its clients see it: through the silos, in chunks, so that they need no access of their own.</summary>
internal sealed class RemoteStore(IGrainFactory grains) : IStore
{
    public string Location => "of the cluster";

    // Orleans ties a grain to one of the client's gateways, so a new key for each call spreads them, and avoids one that hangs.
    private IGatewayGrain Gateway => AnyGateway(grains);

    public static IGatewayGrain AnyGateway(IGrainFactory grains) => grains.GetGrain<IGatewayGrain>(Guid.NewGuid().ToByteArray()[0] & 63);

    public void Put(string key, Action<Stream> write)
    {
        using var upload = new Upload(grains.GetGrain<IUploadGrain>(Ids.New()));
        write(upload);
        upload.Finish(key);
    }

    /// <summary>A job flushes the files that it commits.</summary>
    public void Flush(IReadOnlyList<string> keys) => throw new NotSupportedException("Only a silo flushes files.");

    public Blob? Open(string key) => Read(key, 0, int.MaxValue) is { } bytes ? new Blob(bytes) : null;

    public byte[]? Read(string key, long offset, int length) =>
        RemoteCalls.ReadInChunks(offset, length, (start, count) => Gateway.ReadAsync(key, start, count));

    public StoredObject[] List(string prefix) => RemoteCalls.Wait(() => Gateway.ListAsync(prefix)).Open<StoredObject[]>();

    public void Delete(IReadOnlyList<string> keys) =>
        RemoteCalls.Wait(() => keys.Count == 0 ? Task.CompletedTask : Gateway.DeleteAsync([.. keys]));

    public Tagged? Get(string key) => RemoteCalls.Wait(() => Gateway.GetAsync(key)).Open<Tagged?>();

    public string? Swap(string key, string? tag, byte[] bytes, bool durable) =>
        RemoteCalls.Wait(() => Gateway.SwapAsync(key, tag, bytes, durable));

    private sealed class Upload(IUploadGrain grain) : Stream
    {
        private readonly ArrayBufferWriter<byte> chunk = new();
        private long sent;

        public override bool CanRead => false;

        // Arrow's file writer insists on this, though it only reads the position.
        public override bool CanSeek => true;

        public override bool CanWrite => true;

        public override long Length => sent + chunk.WrittenCount;

        public override long Position { get => Length; set => throw new NotSupportedException(); }

        public override void Write(ReadOnlySpan<byte> buffer)
        {
            for (int room; buffer.Length > (room = Envelope.ChunkBytes - chunk.WrittenCount); buffer = buffer[room..])
            {
                chunk.Write(buffer[..room]);
                Send(grain.AppendAsync);
            }

            chunk.Write(buffer);
        }

        public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

        public void Finish(string key) => Send(async (offset, last) =>
        {
            bool? isStored = await grain.FinishAsync(offset, last, key).ConfigureAwait(false);
            while (isStored is null)
            {
                isStored = await grain.WaitAsync().ConfigureAwait(false);
            }

            return isStored.Value;
        });

        public override void Flush()
        {
        }

        public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

        public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

        public override void SetLength(long value) => throw new NotSupportedException();

        private void Send(Func<long, byte[], Task<bool>> send)
        {
            if (!RemoteCalls.Wait(() => send(sent, chunk.WrittenSpan.ToArray())))
            {
                throw new IOException("The silo that took the upload was lost.");
            }

            sent += chunk.WrittenCount;
            chunk.ResetWrittenCount();
        }
    }
}
