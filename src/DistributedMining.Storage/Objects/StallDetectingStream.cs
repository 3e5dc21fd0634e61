namespace DistributedMining.Storage.Objects;

/// <summary>A connection that closes itself when no byte has moved on it for some time.</summary>
internal sealed class StallDetectingStream : Stream
{
    private readonly Stream connection;
    private readonly TimeSpan limit;
    private readonly Timer timer;
    private volatile bool hasStalled;

    public StallDetectingStream(Stream connection, TimeSpan limit)
    {
        (this.connection, this.limit) = (connection, limit);
        timer = new Timer(_ => CloseAsStalled(), null, limit, Timeout.InfiniteTimeSpan);
    }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        try
        {
            int read = await connection.ReadAsync(buffer, cancellationToken).ConfigureAwait(false);
            NoteProgress();
            return read;
        }
        catch (Exception error) when (hasStalled)
        {
            throw Stalled(error);
        }
    }

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        try
        {
            NoteProgress();
            await connection.WriteAsync(buffer, cancellationToken).ConfigureAwait(false);
            NoteProgress();
        }
        catch (Exception error) when (hasStalled)
        {
            throw Stalled(error);
        }
    }

    public override int Read(byte[] buffer, int offset, int count) =>
        ReadAsync(buffer.AsMemory(offset, count)).AsTask().GetAwaiter().GetResult();

    public override void Write(byte[] buffer, int offset, int count) =>
        WriteAsync(buffer.AsMemory(offset, count)).AsTask().GetAwaiter().GetResult();

    public override void Flush() => connection.Flush();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            timer.Dispose();
            connection.Dispose();
        }

        base.Dispose(disposing);
    }

    private void NoteProgress() => timer.Change(limit, Timeout.InfiniteTimeSpan);

    private void CloseAsStalled()
    {
        hasStalled = true;
        connection.Dispose();
    }

    private IOException Stalled(Exception cause) =>
        new(FormattableString.Invariant($"no progress for {limit.TotalSeconds:0.#} s"), cause);
}
