using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Arrow;

internal static class ArrowReaders
{
    public static IEnumerable<Chunk> CutParquet(OpenFile file) => throw new NotSupportedException();

    public static IEnumerable<Chunk> CutIpc(OpenFile file) => throw new NotSupportedException();
}
