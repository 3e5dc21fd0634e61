using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>
/// Reads NumPy arrays. The first axis is the rows: a matrix gives the column <c>vector</c>, a flat array the column <c>value</c>.
/// </summary>
internal static class NpyReader
{
    public const int ChunkBytes = 4 << 20;

    public static IEnumerable<Chunk> Cut(OpenFile file)
    {
        var array = new NpyArray(file);
        file.Notes.Guess($"a NumPy array of {array.Shape}");
        foreach (Chunk chunk in SideBySide(file.Name, [new(UsualName(array))], [array]))
        {
            yield return chunk;
        }
    }

    public static string UsualName(NpyArray array) => array.IsMatrix ? "vector" : "value";

    /// <summary>Arrays with equally many rows, as the columns of one table.</summary>
    public static IEnumerable<Chunk> SideBySide(string file, ColumnName[] names, NpyArray[] arrays)
    {
        long rowCount = arrays[0].RowCount, step = Math.Max(1, ChunkBytes / arrays.Sum(array => (long)array.RowBytes));
        for (long first = 0; first < rowCount || first == 0; first += step)
        {
            (long firstRow, int count) = (first, (int)Math.Min(step, rowCount - first));
            Func<Notes, RawColumn>[] columns = [.. arrays.Select(array => array.Read(firstRow, count))];
            double share = rowCount == 0 ? 1 : (double)(first + count) / rowCount;
            yield return new Chunk(() => Rows(file, names, columns, firstRow, count), share);
        }

        Array.ForEach(arrays, array => array.CheckEnd());
    }

    public static RawRows Rows(string file, ColumnName[] names, Func<Notes, RawColumn>[] columns, long firstRow, int count)
    {
        var notes = new Notes();
        return new RawRows(file, names, [.. columns.Select(column => column(notes))], count)
        {
            Unit = "row",
            LineOf = row => firstRow + row + 1,
            Notes = notes,
        };
    }

    /// <summary>A column of vectors, or of single numbers where the dimension is 0.</summary>
    public static RawColumn Column(string file, NumberLayout layout, Memory<byte> bytes, int dimension, Notes notes)
    {
        if (dimension == 0)
        {
            RawColumn scalars = layout.Scalars(bytes);
            scalars.FileType = layout.FileType;
            return scalars;
        }

        VectorColumn vectors = layout.Vectors(bytes, dimension);
        if (layout.LosesDigits(vectors))
        {
            notes.Warn("digits", $"{file} has integers beyond 2^53, which lose digits in a vector.");
        }

        return new Typed(vectors) { FileType = layout.FileType is { } item ? FileType.ListOf(item, dimension) : null };
    }
}
