using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Excel;

internal static class ExcelReader
{
    public static IEnumerable<Chunk> Cut(OpenFile file) => throw new NotSupportedException();
}
