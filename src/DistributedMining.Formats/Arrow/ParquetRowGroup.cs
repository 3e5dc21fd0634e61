using System.Globalization;
using ParquetSharp;

namespace DistributedMining.Formats.Arrow;

/// <summary>A row group of a Parquet file, as the footer describes it.</summary>
/// <param name="File">The file's name.</param>
/// <param name="Index">Its position in the file.</param>
/// <param name="Rows">Its rows.</param>
/// <param name="Magnitudes">The largest absolute value of some numeric columns, in the units in which they are stored; 0 if
/// unknown.</param>
internal sealed record ParquetRowGroup(string File, int Index, long Rows, Dictionary<string, double> Magnitudes)
{
    /// <summary>Null unless all are Parquet files with sound footers.</summary>
    /// <param name="files">The files.</param>
    /// <param name="isWanted">Whether a column's magnitude is wanted, by its name.</param>
    public static ParquetRowGroup[]? ListAll(IReadOnlyList<SourceFile> files, Func<string, bool> isWanted)
    {
        try
        {
            return files.All(IsParquet) ? [.. files.SelectMany(file => List(file, isWanted))] : null;
        }
        catch (Exception error) when (error is ParquetException or IOException or UnauthorizedAccessException)
        {
            // Reading the file will report it.
            return null;
        }
    }

    private static bool IsParquet(SourceFile file)
    {
        if (file is { IsPipe: true } or { Archive: not null } or { Plan.IsDocument: true })
        {
            return false;
        }

        using Stream stream = file.Open();
        Span<byte> head = stackalloc byte[4];
        return stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false) == head.Length && head.SequenceEqual("PAR1"u8);
    }

    private static IEnumerable<ParquetRowGroup> List(SourceFile file, Func<string, bool> isWanted)
    {
        using var parquet = new ParquetFileReader(file.Open());
        FileMetaData table = parquet.FileMetaData;
        (int Leaf, string Name)[] columns =
            [.. Enumerable.Range(0, table.NumColumns).Select(leaf => (leaf, table.Schema.Column(leaf).Name))
                .Where(each => isWanted(each.Name))];
        for (int index = 0; index < table.NumRowGroups; index++)
        {
            using RowGroupReader group = parquet.RowGroup(index);
            Dictionary<string, double> magnitudes = [];
            foreach ((int leaf, string name) in columns)
            {
                magnitudes[name] = MagnitudeOf(group, leaf);
            }

            yield return new ParquetRowGroup(file.Name, index, group.MetaData.NumRows, magnitudes);
        }
    }

    private static double MagnitudeOf(RowGroupReader group, int leaf)
    {
        using ColumnChunkMetaData chunk = group.MetaData.GetColumnChunkMetaData(leaf);
        using Statistics? statistics =
            chunk.Type is PhysicalType.Int32 or PhysicalType.Int64 or PhysicalType.Float or PhysicalType.Double ? chunk.Statistics : null;
        static double Size(object value) => Math.Abs(Convert.ToDouble(value, CultureInfo.InvariantCulture));
        return statistics is { HasMinMax: true } ? Math.Max(Size(statistics.MinUntyped), Size(statistics.MaxUntyped)) : 0;
    }
}
