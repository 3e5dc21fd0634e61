using System.Collections.Concurrent;
using System.Text;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Tests.Streams;

/// <summary>A pipe that gives what has been written, a write at a time, and blocks until it is ended.</summary>
internal sealed class HeldPipe : ForwardStream
{
    private readonly BlockingCollection<byte[]> writes = [];
    private ReadOnlyMemory<byte> rest;

    public static HeldPipe Of(IEnumerable<byte[]> writes)
    {
        var pipe = new HeldPipe();
        writes.ToList().ForEach(pipe.writes.Add);
        pipe.End();
        return pipe;
    }

    public static HeldPipe Of(string text, int bytesAtOnce = 4096) => Of(Encoding.UTF8.GetBytes(text).Chunk(bytesAtOnce));

    public void Write(string text) => writes.Add(Encoding.UTF8.GetBytes(text));

    public void End() => writes.CompleteAdding();

    public override int Read(Span<byte> buffer)
    {
        rest = rest.IsEmpty && writes.TryTake(out byte[] next, Timeout.Infinite) ? next : rest;
        int count = Math.Min(buffer.Length, rest.Length);
        rest.Span[..count].CopyTo(buffer);
        rest = rest[count..];
        return count;
    }
}
