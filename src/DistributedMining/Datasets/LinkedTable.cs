using DistributedMining.Core.Tables;
using DistributedMining.Formats;
using DistributedMining.Formats.Arrays;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Storage;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Datasets;

/// <summary>A temporary table on a local .npy file. It has the shards that loading would cut, and so gives the same answers.</summary>
internal sealed record LinkedTable(string Name, LinkedFile File, NpyMatrix Matrix)
{
    // Copying less takes no time, and a copy is safe from changes to the file.
    private const long MinBytes = 4 << 20;

    /// <summary>Null unless the files are one such matrix, to be read as it is.</summary>
    public static LinkedTable? Find(IReadOnlyList<SourceFile> files, LoadOptions options)
    {
        if (options is not { InPlace: true, As: null, ShardRows: null, ReadLike: null }
            || options.Read with { KeepSpelling = false } != new ReadOptions()
            || files is not [{ IsPipe: false, RelativePath: null, Length: >= MinBytes } source]
            || !source.Name.EndsWith(".npy", StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        try
        {
            using Stream stream = source.Open();
            return stream is FileStream file && NpyMatrix.Of(file) is { } matrix ? new(source.Name, LinkedFile.Of(file), matrix) : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The reader meets it again, and explains it.
            return null;
        }
    }

    public StoredTable Store(IStore store, string folder, long seed)
    {
        var schema = new Schema([Matrix.Field]);
        List<SegmentFile> segments = [];
        for (long first = 0, step = ShardCutter.DefaultRows(schema); first < Matrix.RowCount; first += step)
        {
            long offset = Matrix.DataStart + (first * Matrix.Field.Dimension * sizeof(float));
            int rows = (int)Math.Min(step, Matrix.RowCount - first);
            segments.Add(LinkedSegment.Write(store, StoreLayout.NewKey(folder, Segment.Ending), File, offset, rows, Matrix.Field));
        }

        return new StoredTable(StoreLayout.NewKey(folder), schema, [.. segments], seed);
    }
}
