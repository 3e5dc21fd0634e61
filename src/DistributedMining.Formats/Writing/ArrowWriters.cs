namespace DistributedMining.Formats.Writing;

internal static class ArrowWriters
{
    public static void WriteParquet(Stream stream, Schema schema, IEnumerable<Batch> batches) => throw new NotSupportedException();

    public static void WriteIpc(Stream stream, Schema schema, IEnumerable<Batch> batches) => throw new NotSupportedException();
}
