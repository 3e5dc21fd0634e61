using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>
/// Valid UTF-8 texts or JSON values. Plain, there is one entry for each row. Dictionary-coded, <see cref="Codes"/> gives each
/// row's entry; entries are distinct and in no order, some may be unused, and a NULL row's code is that of an arbitrary entry.
/// </summary>
[Stored("DistributedMining.Core.Tables.TextColumn,DistributedMining.Core")]
internal sealed class TextColumn(
    DataType type, ReadOnlyMemory<int> offsets, ReadOnlyMemory<byte> bytes, PackedIntegers? codes = null,
    ReadOnlyMemory<byte> validity = default)
    : Column(type, codes?.Length ?? offsets.Length - 1, validity)
{
    private const int MaxDictionaryBytes = 1 << 20;

    /// <summary>Where each entry starts in <see cref="Bytes"/>, and where the last one ends.</summary>
    [Stored("Offsets")]
    public ReadOnlyMemory<int> Offsets { get; } = offsets;

    [Stored("Bytes")]
    public ReadOnlyMemory<byte> Bytes { get; } = bytes;

    [Stored("Codes")]
    public PackedIntegers? Codes { get; } = codes;

    public int EntryCount => Offsets.Length - 1;

    protected override long ValueBytes => ((long)Offsets.Length * sizeof(int)) + Bytes.Length + (Codes?.Bytes.Length ?? 0);

    public ReadOnlySpan<byte> this[int row] => Codes is not { } coded ? Entry(row) : IsNull(row) ? default : Entry((int)coded[row]);

    public static TextColumn Concat(DataType type, ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        int[] codes = ArrayPool<int>.Shared.Rent(length);
        TextColumn? coded = ConcatCoded(type, runs, codes.AsMemory(0, length), validity);
        ArrayPool<int>.Shared.Return(codes);
        return coded ?? ConcatPlain(type, runs, length, validity);
    }

    public ReadOnlySpan<byte> Entry(int entry)
    {
        ReadOnlySpan<int> starts = Offsets.Span;
        return Bytes.Span[starts[entry]..starts[entry + 1]];
    }

    public string GetString(int row) => Encoding.UTF8.GetString(this[row]);

    /// <summary>The length of some rows' texts together, however they are coded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long TextBytes(int start, int count)
    {
        if (Codes is not { } coded)
        {
            return Offsets.Span[start + count] - Offsets.Span[start];
        }

        long total = 0;
        ReadOnlySpan<int> starts = Offsets.Span;
        ReadOnlySpan<byte> present = Validity.Span;
        Span<int> block = stackalloc int[1024];
        for (int first = start; first < start + count; first += block.Length)
        {
            Span<int> codes = block[..Math.Min(block.Length, start + count - first)];
            coded.CopyTo(first, codes);
            for (int i = 0; i < codes.Length; i++)
            {
                total += present.IsEmpty || Bitmap.IsSet(present, first + i) ? starts[codes[i] + 1] - starts[codes[i]] : 0;
            }
        }

        return total;
    }

    protected override object Box(int row) => GetString(row);

    protected override object BoxExact(int row) => Type switch
    {
        DataType.Bytes => this[row].ToArray(),
        DataType.HexBytes => Convert.FromHexString(this[row]),
        DataType.Time =>
            new TimeOnly(Math.Min(TimeOfDay.Parse(GetString(row))!.Value / TimeSpan.NanosecondsPerTick, TimeOnly.MaxValue.Ticks)),
        _ => Box(row),
    };

    /// <summary>Writes where each row's text will start, and the last one end. A NULL's or a negative row's is empty.</summary>
    /// <param name="rows">The rows.</param>
    /// <param name="offsets">One more than there are rows.</param>
    /// <param name="allocate">Gives the memory for the texts, once their length is known.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Memory<byte> TakeInto(ReadOnlySpan<int> rows, Span<int> offsets, Func<int, Memory<byte>> allocate)
    {
        ReadOnlySpan<int> starts = Offsets.Span;
        int[] sources = ArrayPool<int>.Shared.Rent(rows.Length);
        long length = offsets[0] = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            int entry = Codes is not { } coded || rows[i] < 0 ? rows[i] : IsNull(rows[i]) ? -1 : (int)coded[rows[i]];
            sources[i] = entry < 0 ? 0 : starts[entry];
            offsets[i + 1] = (int)(length += entry < 0 ? 0 : starts[entry + 1] - starts[entry]);
        }

        Memory<byte> taken = allocate(TextList.Checked(length));
        ReadOnlySpan<byte> source = Bytes.Span;
        Span<byte> target = taken.Span;
        for (int i = 0; i < rows.Length; i++)
        {
            Copy(source[sources[i]..], target[offsets[i]..], offsets[i + 1] - offsets[i]);
        }

        ArrayPool<int>.Shared.Return(sources);
        return taken;
    }

    protected override Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity)
    {
        if (Codes is { } coded && EntryCount > 0 && EntryCount <= rows.Length)
        {
            return new TextColumn(Type, Offsets.ToArray(), Bytes.ToArray(), coded.Take(rows), validity);
        }

        int[] offsets = GC.AllocateUninitializedArray<int>(rows.Length + 1);
        return new TextColumn(
            Type, offsets, TakeInto(rows, offsets, length => GC.AllocateUninitializedArray<byte>(length)), null, validity);
    }

    /// <summary>A short text is copied at a fixed length, which takes no branch on its own. The next text overwrites the excess.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Copy(ReadOnlySpan<byte> source, Span<byte> target, int length)
    {
        const int Short = 96;
        if (length <= Short && source.Length >= Short && target.Length >= Short)
        {
            source[..Short].CopyTo(target[..Short]);
        }
        else
        {
            source[..length].CopyTo(target);
        }
    }

    /// <summary>Null when the texts repeat too little for a dictionary to pay.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static TextColumn? ConcatCoded(DataType type, ColumnRun[] runs, Memory<int> joined, ReadOnlyMemory<byte> validity)
    {
        var dictionary = new TextDictionary();
        int length = joined.Length, maxEntries = Math.Min(short.MaxValue, length / 2), done = 0;
        foreach ((Column column, int start, int count) in runs)
        {
            var source = (TextColumn)column;
            Span<int> codes = joined.Span.Slice(done, count);
            source.Codes?.CopyTo(start, codes);
            // Each source entry's new code plus one, so that it is looked up once.
            int[]? known = source.Codes is null ? null : new int[source.EntryCount];
            ReadOnlySpan<byte> present = source.Validity.Span, bytes = source.Bytes.Span;
            ReadOnlySpan<int> starts = source.Offsets.Span;
            for (int i = 0; i < codes.Length; i++)
            {
                int entry = known is null ? start + i : codes[i];
                if (!present.IsEmpty && !Bitmap.IsSet(present, start + i))
                {
                    codes[i] = 0;
                }
                else if (known is not null && known[entry] > 0)
                {
                    codes[i] = known[entry] - 1;
                }
                else
                {
                    codes[i] = dictionary.Intern(bytes[starts[entry]..starts[entry + 1]]);
                    known?[entry] = codes[i] + 1;
                    if (dictionary.Count > maxEntries || dictionary.Entries.ByteCount > MaxDictionaryBytes)
                    {
                        return null;
                    }
                }
            }

            done += count;
        }

        PackedIntegers packed = PackedIntegers.Concat(
            [PackedIntegers.Of<int>(joined)], length, PackedIntegers.WidthFor(0, dictionary.Count));
        return dictionary.Count == 0 ? null : new TextColumn(type, dictionary.Entries.Offsets, dictionary.Entries.Bytes, packed, validity);
    }

    private static TextColumn ConcatPlain(DataType type, ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        var joined = new TextList(length, runs.Sum(run => ((TextColumn)run.Column).TextBytes(run.Start, run.Count)));
        foreach ((Column column, int start, int count) in runs)
        {
            for (int row = start; row < start + count; row++)
            {
                joined.Add(((TextColumn)column)[row]);
            }
        }

        return new TextColumn(type, joined.Offsets, joined.Bytes, null, validity);
    }
}
