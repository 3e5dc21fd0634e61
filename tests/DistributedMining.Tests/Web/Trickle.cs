using System.Buffers;
using System.IO.Pipelines;
using System.Net;

namespace DistributedMining.Tests.Web;

/// <summary>A body of unknown length, whose every piece is sent at once.</summary>
internal sealed class Trickle(PipeReader pieces) : HttpContent
{
    protected override async Task SerializeToStreamAsync(Stream stream, TransportContext context)
    {
        for (bool ended = false; !ended;)
        {
            await stream.FlushAsync();
            ReadResult read = await pieces.ReadAsync();
            await stream.WriteAsync(read.Buffer.ToArray());
            pieces.AdvanceTo(read.Buffer.End);
            ended = read.IsCompleted;
        }
    }

    protected override bool TryComputeLength(out long length)
    {
        length = 0;
        return false;
    }
}
