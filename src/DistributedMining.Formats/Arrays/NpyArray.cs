using System.Text;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>A NumPy array as one column, read a run of rows at a time. The first axis is the rows.</summary>
internal sealed class NpyArray
{
    private readonly string file;
    private readonly Stream stream;
    private readonly NpyHeader header;

    // Null for an array of strings.
    private readonly NumberLayout? layout;
    private readonly int dimension;

    public NpyArray(OpenFile source, string remedy = "Convert it with astype, or save it as Parquet.")
    {
        file = source.Name;
        stream = source.Content();
        header = NpyHeader.Read(stream, file);
        layout = NumberLayout.Parse(header.Type);
        int valueBytes = layout?.Size ?? StringBytes(header) ?? throw MiningException.BadInput(
            $"{file} holds {(header.Type == "[" ? "records" : $"values of type {Notes.Quote(header.Type)}")}, not real numbers. {remedy}");
        dimension = Dimension(header.Shape, file);
        RowBytes = dimension * valueBytes;
        stream = header.IsFortran ? source.Seekable() : stream;
        if (RowCount > long.MaxValue / 2 / RowBytes || (stream.CanSeek && stream.Length < End))
        {
            throw CutShort();
        }
    }

    public long RowCount => header.RowCount;

    public int RowBytes { get; }

    public bool IsMatrix => header.Shape.Length > 1;

    public string Shape => header.Shape.Length == 0 ? "1" : string.Join(" x ", header.Shape);

    private long End => header.DataStart + (RowCount * RowBytes);

    /// <summary>Reads the next rows' bytes. What it gives back turns them into a column, on any thread.</summary>
    public Func<Notes, RawColumn> Read(long firstRow, int count)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(count * RowBytes);
        for (int run = 0, runs = header.IsFortran ? dimension : 1; run < runs && count > 0; run++)
        {
            if (header.IsFortran)
            {
                stream.Position = header.DataStart + (((run * RowCount) + firstRow) * layout!.Size);
            }

            Span<byte> part = bytes.AsSpan(run * (bytes.Length / runs), bytes.Length / runs);
            if (stream.ReadAtLeast(part, part.Length, throwOnEndOfStream: false) < part.Length)
            {
                throw CutShort();
            }
        }

        if (layout is null)
        {
            return _ => Strings(bytes);
        }

        return notes =>
            NpyReader.Column(file, layout, header.IsFortran ? ToRowOrder(bytes, count) : bytes, IsMatrix ? dimension : 0, notes);
    }

    /// <summary>Call it after the last row.</summary>
    public void CheckEnd()
    {
        if (header.IsFortran ? stream.Length > End : stream.ReadByte() >= 0)
        {
            throw MiningException.BadInput($"{file} goes on after its array ends. Save one array in each file.");
        }
    }

    /// <summary>The size of a value in a flat array of bytes (<c>S</c>) or UTF-32 (<c>U</c>); null for any other array.</summary>
    private static int? StringBytes(NpyHeader header)
    {
        if (header.Shape.Length > 1 || header.Type is not [_, 'S' or 'U', .. string digits]
            || !int.TryParse(digits, NumberStyles.None, null, out int length) || length is 0 or > ReadLimits.Dimension)
        {
            return null;
        }

        return header.Type[1] == 'U' ? 4 * length : length;
    }

    private static int Dimension(long[] shape, string file)
    {
        long dimension = 1;
        foreach (long size in shape.Skip(1))
        {
            ReadLimits.CheckDimension(size, file);
            dimension *= size;
            ReadLimits.CheckDimension(dimension, file);
        }

        return dimension > 0 ? (int)dimension : throw MiningException.BadInput($"{file} is empty: its rows have no numbers.");
    }

    private RawColumn Strings(byte[] bytes)
    {
        var texts = new TextBuilder();
        var utf32 = new UTF32Encoding(bigEndian: header.Type[0] == '>', byteOrderMark: false);
        for (int at = 0; at < bytes.Length; at += RowBytes)
        {
            if (header.Type[1] == 'U')
            {
                texts.Append(utf32.GetString(bytes, at, RowBytes).TrimEnd('\0'));
            }
            else
            {
                texts.Append(bytes.AsSpan(at, RowBytes).TrimEnd((byte)0));
            }
        }

        return new Arrow.BinaryValues((TextColumn)texts.Build());
    }

    /// <summary>From one run for each place in a row, with the first axis fastest, to whole rows with the last axis fastest.</summary>
    private byte[] ToRowOrder(byte[] runs, int count)
    {
        byte[] rows = new byte[runs.Length];
        int size = layout!.Size;
        for (int run = 0; run < dimension; run++)
        {
            int place = 0, rest = run;
            foreach (int axis in header.Shape.AsSpan(1))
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

    private MiningException CutShort() => MiningException.BadInput(
        $"{file} is cut short: it ends before the {Display.Count(RowCount, "row")} that its header announces. Get a new copy.");
}
