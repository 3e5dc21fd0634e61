using System.Buffers;
using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Grains;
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

    public byte[]? Read(string key, long offset, int length)
    {
        List<byte[]> chunks = [];
        for (long done = 0; chunks.Count == 0 || (chunks[^1].Length == Envelope.ChunkBytes && done < length); done += chunks[^1].Length)
        {
            if (Call(() => Gateway.ReadAsync(key, offset + done, (int)(length - done))) is not { } chunk)
            {
                return null;
            }

            chunks.Add(chunk);
        }

        byte[] bytes = GC.AllocateUninitializedArray<byte>(chunks.Sum(chunk => chunk.Length));
        for (int chunk = 0; chunk < chunks.Count; chunk++)
        {
            chunks[chunk].CopyTo(bytes, chunk * Envelope.ChunkBytes);
        }

        return bytes;
    }

    public StoredObject[] List(string prefix) => Call(() => Gateway.ListAsync(prefix)).Open<StoredObject[]>();

    public void Delete(IReadOnlyList<string> keys) => Call(async () =>
    {
        await (keys.Count == 0 ? Task.CompletedTask : Gateway.DeleteAsync([.. keys])).ConfigureAwait(false);
        return true;
    });

    public Tagged? Get(string key) => Call(() => Gateway.GetAsync(key)).Open<Tagged?>();

    public string? Swap(string key, string? tag, byte[] bytes, bool durable) => Call(() => Gateway.SwapAsync(key, tag, bytes, durable));

    private static T Call<T>(Func<Task<T>> call)
    {
        try
        {
            return call().GetAwaiter().GetResult();
        }
        catch (RefusalException refusal)
        {
            throw new MiningException(refusal.Code, refusal.Message);
        }
        catch (Exception error) when (Background.IsTransient(error))
        {
            throw new IOException("No silo answers.", error);
        }
    }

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

        public void Finish(string key) => Send((offset, last) => grain.FinishAsync(offset, last, key));

        public override void Flush()
        {
        }

        public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

        public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

        public override void SetLength(long value) => throw new NotSupportedException();

        private void Send(Func<long, byte[], Task<bool>> send)
        {
            if (!Call(() => send(sent, chunk.WrittenSpan.ToArray())))
            {
                throw new IOException("The silo that took the upload was lost.");
            }

            sent += chunk.WrittenCount;
            chunk.ResetWrittenCount();
        }
    }
}
