using System.Buffers;
using System.Runtime.ExceptionServices;

namespace DistributedMining.Formats.Writing;

/// <summary>Gives a position to a stream that has none, and keeps its failure, which a native writer would turn into its own.</summary>
internal sealed class CountingStream(Stream target) : Reading.ForwardStream
{
    private readonly ArrayBufferWriter<byte> held = new();
    private long written;

    public ExceptionDispatchInfo? Failure { get; private set; }

    /// <summary>While it is set, what is written goes to <see cref="Held"/>.</summary>
    public bool HoldsBack { get; set; }

    public byte[] Held => held.WrittenSpan.ToArray();

    public override bool CanRead => false;

    public override bool CanWrite => true;

    /// <summary>The Arrow writer demands it, though it only ever asks for the position.</summary>
    public override bool CanSeek => true;

    public override long Position => written;

    public override int Read(Span<byte> buffer) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        try
        {
            held.Write(HoldsBack ? buffer : default);
            target.Write(HoldsBack ? default : buffer);
            written += buffer.Length;
        }
        catch (Exception failure)
        {
            Failure ??= ExceptionDispatchInfo.Capture(failure);
            throw;
        }
    }
}
