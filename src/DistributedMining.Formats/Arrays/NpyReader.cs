using System.Buffers.Binary;
using System.Text;
using System.Text.RegularExpressions;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>
/// Reads NumPy arrays. The first axis is the rows: a matrix gives the column <c>vector</c>, a flat array the column <c>value</c>.
/// </summary>
internal static class NpyReader
{
    public const int ChunkBytes = 4 << 20;
    private const int MostHeaderBytes = 1 << 16;

    public static IEnumerable<Chunk> Cut(OpenFile file)
    {
        Stream stream = file.Content();
        (NumberLayout layout, long[] shape, bool isFortran, int dataStart) = ReadHeader(stream, file.Name);
        long rowCount = shape[0];
        int dimension = Dimension(shape, file.Name), rowBytes = dimension * layout.Size, step = Math.Max(1, ChunkBytes / rowBytes);
        file.Notes.Guess(Invariant($"a NumPy array of {string.Join(" x ", shape)}"));
        stream = isFortran ? file.Seekable() : stream;
        if (rowCount > long.MaxValue / 2 / rowBytes || (stream.CanSeek && stream.Length < dataStart + (rowCount * rowBytes)))
        {
            throw CutShort(file.Name, rowCount);
        }

        for (long first = 0; first < rowCount || first == 0; first += step)
        {
            int count = (int)Math.Min(step, rowCount - first);
            byte[] bytes = GC.AllocateUninitializedArray<byte>(count * rowBytes);
            for (int run = 0, runs = isFortran ? dimension : 1; run < runs && count > 0; run++)
            {
                if (isFortran)
                {
                    stream.Position = dataStart + (((run * rowCount) + first) * layout.Size);
                }

                Span<byte> part = bytes.AsSpan(run * (bytes.Length / runs), bytes.Length / runs);
                if (stream.ReadAtLeast(part, part.Length, throwOnEndOfStream: false) < part.Length)
                {
                    throw CutShort(file.Name, rowCount);
                }
            }

            long firstRow = first;
            yield return new Chunk(
                () => Rows(file.Name, layout, isFortran ? ToRowOrder(bytes, count, shape, layout.Size) : bytes, shape.Length == 1 ? 0
                    : dimension, firstRow),
                rowCount == 0 ? 1 : (double)(first + count) / rowCount);
        }

        if (!isFortran && stream.ReadByte() >= 0)
        {
            throw MiningException.BadInput($"{file.Name} goes on after its array ends. Save one array in each file.");
        }
    }

    /// <summary>Rows of vectors, or of single numbers where the dimension is 0.</summary>
    public static RawRows Rows(string file, NumberLayout layout, Memory<byte> bytes, int dimension, long firstRow)
    {
        var notes = new Notes();
        VectorColumn? vectors = dimension == 0 ? null : layout.Vectors(bytes, dimension);
        if (vectors is not null && layout.LosesDigits(vectors))
        {
            notes.Warn("digits", $"{file} has integers beyond 2^53, which lose digits in a vector.");
        }

        RawColumn column = vectors is null ? layout.Scalars(bytes) : new Typed(vectors);
        return new RawRows(file, [new(vectors is null ? "value" : "vector")], [column], bytes.Length / layout.Size / Math.Max(1, dimension))
        {
            Unit = "row",
            LineOf = row => firstRow + row + 1,
            Notes = notes,
        };
    }

    private static (NumberLayout Layout, long[] Shape, bool IsFortran, int DataStart) ReadHeader(Stream stream, string file)
    {
        byte[] start = new byte[12];
        if (stream.ReadAtLeast(start, 12, throwOnEndOfStream: false) < 12 || !start.AsSpan(1).StartsWith("NUMPY"u8)
            || start[6] is < 1 or > 3)
        {
            throw BadHeader(file);
        }

        long dataStart = start[6] == 1
            ? 10 + BinaryPrimitives.ReadUInt16LittleEndian(start.AsSpan(8))
            : 12L + BinaryPrimitives.ReadUInt32LittleEndian(start.AsSpan(8));
        byte[] rest = dataStart is > 12 and <= MostHeaderBytes ? new byte[dataStart - 12] : throw BadHeader(file);
        string header = Encoding.Latin1.GetString([.. start.AsSpan(10), .. rest.AsSpan(0, stream.ReadAtLeast(rest, rest.Length, false))]);
        string type = Entry("descr", @"['""]([^'""]+)['""]|(\[)"), order = Entry("fortran_order", "(True|False)");
        NumberLayout layout = NumberLayout.Parse(type) ?? throw MiningException.BadInput(
            $"{file} holds {(type == "[" ? "records" : $"values of type {Notes.Quote(type)}")}, not real numbers. "
            + "Convert it with astype, or save it as Parquet.");
        long[] shape = [.. Entry("shape", @"\(([0-9L, ]*)\)").Split([',', 'L', ' '], StringSplitOptions.RemoveEmptyEntries)
            .Select(size => long.TryParse(size, CultureInfo.InvariantCulture, out long parsed) ? parsed : throw BadHeader(file))];
        return (layout, shape.Length == 0 ? [1] : shape, order == "True" && shape.Length > 1, (int)dataStart);

        string Entry(string key, string value) => Regex.Match(header, $@"['""]{key}['""] *: *(?:{value})") is { Success: true } match
            ? match.Groups.Values.Last(group => group.Success).Value
            : throw BadHeader(file);
    }

    private static int Dimension(long[] shape, string file)
    {
        long dimension = 1;
        foreach (long size in shape.AsSpan(1))
        {
            ReadLimits.CheckDimension(size, file);
            ReadLimits.CheckDimension(dimension *= size, file);
        }

        return dimension > 0 ? (int)dimension : throw MiningException.BadInput($"{file} is empty: its rows have no numbers.");
    }

    /// <summary>From one run for each place in a row, with the first axis fastest, to whole rows with the last axis fastest.</summary>
    private static byte[] ToRowOrder(byte[] runs, int count, long[] shape, int size)
    {
        byte[] rows = new byte[runs.Length];
        int dimension = count == 0 ? 0 : runs.Length / count / size;
        for (int run = 0; run < dimension; run++)
        {
            int place = 0, rest = run;
            foreach (int axis in shape.AsSpan(1))
            {
                (place, rest) = ((place * axis) + (rest % axis), rest / axis);
            }

            for (int row = 0; row < count; row++)
            {
                runs.AsSpan(((run * count) + row) * size, size).CopyTo(rows.AsSpan(((row * dimension) + place) * size));
            }
        }

        return rows;
    }

    private static MiningException BadHeader(string file) =>
        MiningException.BadInput(
            $"{file} does not start with a valid .npy header. Save it with numpy.save, or name its format with --input-format.");

    private static MiningException CutShort(string file, long rows) =>
        MiningException.BadInput(
            $"{file} is cut short: it ends before the {Notes.Counted(rows, "row")} that its header announces. Get a new copy.");
}
