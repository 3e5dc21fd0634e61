using System.Buffers;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;
using DistributedMining.Formats.Arrays;
using DistributedMining.Formats.Json;
using DistributedMining.Formats.Values;
using ArrowField = Apache.Arrow.Field;
using Column = DistributedMining.Core.Tables.Column;

namespace DistributedMining.Formats.Arrow;

/// <summary>Copies Arrow arrays of any type into columns.</summary>
internal static class ArrowColumns
{
    public const string DimensionKey = "dmine:dimension";

    public static RawColumn Read(ArrowField field, ArrayData data, int depth)
    {
        if (depth > ReadLimits.Nesting)
        {
            throw MiningException.Limit(
                Invariant($"Column '{field.Name}' is nested deeper than the limit of {ReadLimits.Nesting} levels. Flatten it."));
        }

        ReadOnlyMemory<byte> validity = data.DataType.TypeId == ArrowTypeId.Null ? default : Validity(data);
        return data.DataType switch
        {
            NullType => Cells.Repeat("", data.Length),
            BooleanType => Booleans(data, validity),
            Int8Type or Int16Type or Int32Type or Int64Type =>
                new Typed(new IntegerColumn(DataType.Integer, Packed(data, validity), validity)),
            UInt64Type => NumberLayout.Unsigned(Numbers<long>(data, validity), validity),
            IntegerType => new Typed(new IntegerColumn(Numbers<long>(data, validity), validity)),
            FloatingPointType => new Typed(new DoubleColumn(
                Numbers<double>(data, validity), validity, depth > 0 || data.DataType is DoubleType ? DataType.Double : DataType.Float32)),
            FixedSizeBinaryType type when ArrowTypes.DigitsOf(type) is var (precision, scale) =>
                ArrowScalars.Decimals(Fixed(data), type.ByteWidth, precision, scale, validity),
            Date32Type => ArrowScalars.Dates(Packed(data, validity), validity),
            Date64Type => ArrowScalars.DatesOfMilliseconds(Numbers<long>(data, validity), validity),
            TimestampType type => ArrowScalars.Timestamps(Numbers<long>(data, validity), type, validity),
            TimeType type => ArrowScalars.TimesOfDay(Numbers<long>(data, validity), type.Unit, validity),
            DurationType type => ArrowIntervals.Durations(Numbers<long>(data, validity), type.Unit, validity),
            IntervalType => ArrowIntervals.Read(data, validity, depth),
            FixedSizeBinaryType { ByteWidth: 16 } when Metadata(field, FileType.ExtensionKey) == FileType.UuidExtension =>
                Uuids(data, validity),
            StringType or BinaryType or LargeStringType or LargeBinaryType or StringViewType or BinaryViewType or FixedSizeBinaryType =>
                Texts(field, Bytes(data, validity)),
            DictionaryType type => Decode(field, data, type, validity, depth),
            ListType or LargeListType or FixedSizeListType or MapType => ArrowNesting.Lists(field, data, validity, depth),
            StructType when depth == 0 && SparkVectors.Matches(data.DataType)
                && SparkVectors.ToLists(data, validity, field.Name) is { } lists =>
                ArrowNesting.SparkLists(field, data, lists, validity),
            StructType type => ArrowNesting.Structs(type, data, validity, depth),
            _ => throw MiningException.BadInput(
                $"Column '{field.Name}' has the type {data.DataType.Name}, which can't be read. Cast it to text first."),
        };
    }

    /// <summary>A column without rows, which still shows its type.</summary>
    public static RawColumn Empty(string name, FileType type)
    {
        var field = new ArrowField(name, ArrowTypes.ToArrow(type with { Categories = null }), nullable: true, type.Metadata);
        int dimension = DeclaredDimension(field);
        return new Typed(Column.AllNull(new Field(name, dimension > 0 ? DataType.Vector : type.DataType, dimension), 0))
        {
            FileType = type,

            // Another file's lists may well be vectors, and its values of any type.
            IsOpen = field.DataType is NullType || SparkVectors.Matches(field.DataType)
                || (dimension == 0 && field.DataType is (ListType or LargeListType) and NestedType list
                    && LayoutOf(list.Fields[0].DataType) is not null),
        };
    }

    /// <summary>The length that a field's type or metadata gives its vectors; 0 if neither does.</summary>
    public static int DeclaredDimension(ArrowField field) =>
        (field.DataType is FixedSizeListType list && LayoutOf(list.ValueDataType) is not null ? list.ListSize
            : int.TryParse(Metadata(field, DimensionKey), CultureInfo.InvariantCulture, out int noted) ? noted : 0)
        is int dimension and > 0 and <= ReadLimits.Dimension ? dimension : 0;

    /// <summary>Unlike <see cref="ArrayData.Slice"/>, it refuses a range that the array does not have.</summary>
    public static ArrayData Slice(ArrayData data, long start, long count) => start < 0 || count < 0 || start + count > data.Length
        ? throw new InvalidDataException("An array is shorter than its parent says")
        : new ArrayData(data.DataType, (int)count, data.NullCount == 0
            ? 0
            : -1, data.Offset + (int)start, data.Buffers, data.Children, data.Dictionary);

    public static NumberLayout? LayoutOf(IArrowType type) => type switch
    {
        IntegerType integer => new NumberLayout(integer.IsSigned ? 'i' : 'u', integer.BitWidth / 8, false),
        FloatingPointType real => new NumberLayout('f', real.BitWidth / 8, false),
        _ => null,
    };

    /// <summary>The bytes of an array's fixed-width values.</summary>
    public static ReadOnlySpan<byte> Fixed(ArrayData data)
    {
        int size = ((FixedWidthType)(data.DataType is DictionaryType coded ? coded.IndexType : data.DataType)).BitWidth / 8;
        return data.Buffers[1].Span.Slice(checked(data.Offset * size), checked(data.Length * size));
    }

    public static ReadOnlyMemory<byte> Validity(ArrayData data)
    {
        if (data.NullCount == 0 || data.Buffers[0].IsEmpty)
        {
            return default;
        }

        byte[] bits = Bits(data.Buffers[0].Span, data.Offset, data.Length);
        return Bitmap.CountSet(bits, data.Length) == data.Length ? default : bits.AsMemory();
    }

    /// <summary>Where each row's list or text starts, and where the last one ends.</summary>
    public static long[] Offsets(ArrayData data, bool isLarge)
    {
        int size = isLarge ? 8 : 4;
        long[] offsets = data.Length == 0 ? [0]
            : new NumberLayout('i', size, false)
                .Widen<long>(data.Buffers[1].Span.Slice(data.Offset * size, checked((data.Length + 1) * size)));
        for (int row = 0; row < data.Length; row++)
        {
            if (offsets[row] > offsets[row + 1])
            {
                throw new InvalidDataException("An array's offsets run backwards");
            }
        }

        return offsets;
    }

    public static string? Metadata(ArrowField field, string key) => field.HasMetadata ? field.Metadata.GetValueOrDefault(key) : null;

    private static byte[] Bits(ReadOnlySpan<byte> source, int offset, int length)
    {
        source = source[(offset >> 3)..Bitmap.ByteCount(offset + length)];
        byte[] bits = source[..Bitmap.ByteCount(length)].ToArray();
        for (int i = 0, shift = offset & 7; shift > 0 && i < bits.Length; i++)
        {
            bits[i] = (byte)((source[i] >> shift) | (i + 1 < source.Length ? source[i + 1] << (8 - shift) : 0));
        }

        return bits;
    }

    /// <summary>Arrow leaves a NULL's slot undefined.</summary>
    private static void ClearNulls(Span<byte> values, int size, ReadOnlySpan<byte> validity)
    {
        for (int row = 0, count = values.Length / size; !validity.IsEmpty && row < count; row++)
        {
            if (!Bitmap.IsSet(validity, row))
            {
                values.Slice(row * size, size).Clear();
            }
        }
    }

    private static PackedIntegers Packed(ArrayData data, ReadOnlyMemory<byte> validity)
    {
        ReadOnlySpan<byte> source = Fixed(data);
        byte[] bytes = GC.AllocateUninitializedArray<byte>(source.Length);
        int size = data.Length == 0 ? 4 : source.Length / data.Length;
        source.CopyTo(bytes);
        ClearNulls(bytes, size, validity.Span);
        return new PackedIntegers(bytes, size);
    }

    public static T[] Numbers<T>(ArrayData data, ReadOnlyMemory<byte> validity)
        where T : unmanaged, System.Numerics.INumberBase<T>
    {
        IArrowType type = data.DataType is DictionaryType coded ? coded.IndexType : data.DataType;
        T[] values = (LayoutOf(type) ?? new NumberLayout('i', ((FixedWidthType)type).BitWidth / 8, false)).Widen<T>(Fixed(data));
        ClearNulls(MemoryMarshal.AsBytes(values.AsSpan()), Marshal.SizeOf<T>(), validity.Span);
        return values;
    }

    private static Typed Booleans(ArrayData data, ReadOnlyMemory<byte> validity)
    {
        byte[] bits = Bits(data.Buffers[1].Span, data.Offset, data.Length), values = new byte[data.Length];
        for (int row = 0; row < values.Length; row++)
        {
            values[row] = (byte)(Bitmap.IsSet(bits, row) ? 1 : 0);
        }

        ClearNulls(values, 1, validity.Span);
        return new Typed(new IntegerColumn(DataType.Boolean, new PackedIntegers(values, 1), validity));
    }

    private static Typed Uuids(ArrayData data, ReadOnlyMemory<byte> validity) =>
        new(Build(DataType.Text, data.Length, validity, (row, text) =>
            text.Write(System.Text.Encoding.ASCII.GetBytes(new Guid(Fixed(data).Slice(row * 16, 16), bigEndian: true).ToString()))));

    /// <summary>A text column whose values are written one at a time.</summary>
    public static TextColumn Build(DataType type, int length, ReadOnlyMemory<byte> validity, Action<int, ArrayBufferWriter<byte>> write)
    {
        var text = new ArrayBufferWriter<byte>();
        int[] offsets = new int[length + 1];
        for (int row = 0; row < length; row++)
        {
            if (validity.IsEmpty || Bitmap.IsSet(validity.Span, row))
            {
                write(row, text);
            }

            offsets[row + 1] = text.WrittenCount - offsets[row] <= ReadLimits.RowBytes
                ? text.WrittenCount
                : throw ReadLimits.RowTooLong("A value");
        }

        return new TextColumn(type, offsets, text.WrittenMemory, null, validity);
    }

    /// <summary>The values as they are, which need not be UTF-8.</summary>
    private static TextColumn Bytes(ArrayData data, ReadOnlyMemory<byte> validity)
    {
        if (data.DataType is FixedSizeBinaryType { ByteWidth: int width })
        {
            return Build(DataType.Text, data.Length, validity, (row, text) => text.Write(Fixed(data).Slice(row * width, width)));
        }

        if (data.DataType is StringViewType or BinaryViewType)
        {
            var views = (BinaryViewArray)ArrowArrayFactory.BuildArray(data);
            return Build(DataType.Text, data.Length, validity, (row, text) => text.Write(views.GetBytes(row)));
        }

        long[] offsets = Offsets(data, data.DataType is LargeStringType or LargeBinaryType);
        ReadOnlySpan<byte> source = data.Buffers[2].Span[..checked((int)offsets[^1])], present = validity.Span;
        var texts = new TextList(data.Length, offsets[^1] - offsets[0]);
        for (int row = 0; row < data.Length; row++)
        {
            texts.Add(present.IsEmpty || Bitmap.IsSet(present, row) ? source[(int)offsets[row]..(int)offsets[row + 1]] : default);
        }

        return new TextColumn(DataType.Text, texts.Offsets, texts.Bytes, null, validity);
    }

    private static RawColumn Texts(ArrowField field, TextColumn bytes)
    {
        bool isJson = Metadata(field, FileType.ExtensionKey) == FileType.JsonExtension && BinaryValues.FirstInvalid(bytes) < 0
            && Enumerable.Range(0, bytes.Length).All(row => bytes.IsNull(row) || JsonText.IsValid(bytes[row]));
        return isJson
            ? new Typed(new TextColumn(DataType.Json, bytes.Offsets, bytes.Bytes, null, bytes.Validity))
            : new BinaryValues(bytes) { MayBeHex = field.DataType is not (StringType or LargeStringType or StringViewType) };
    }

    private static RawColumn Decode(ArrowField field, ArrayData data, DictionaryType type, ReadOnlyMemory<byte> validity, int depth)
    {
        RawColumn raw = Read(new ArrowField(field.Name, type.ValueType, true), data.Dictionary, depth);
        Column entries = raw is BinaryValues { IsText: false } binary ? binary.Bytes : raw.Natural();
        int[] codes = Numbers<int>(data, validity);
        if (codes.AsSpan().ContainsAnyExceptInRange(0, Math.Max(0, entries.Length - 1)))
        {
            throw new InvalidDataException("A code lies outside its dictionary");
        }

        if (entries is TextColumn { HasNulls: false, Length: > 0 } texts && raw is not BinaryValues { IsText: false }
            && texts.Length <= codes.Length && AreDistinct(texts))
        {
            return new Typed(new TextColumn(texts.Type, texts.Offsets, texts.Bytes, PackedIntegers.Of<int>(codes), validity));
        }

        for (int row = 0; !validity.IsEmpty && row < codes.Length; row++)
        {
            codes[row] = Bitmap.IsSet(validity.Span, row) ? codes[row] : -1;
        }

        return raw is BinaryValues ? new BinaryValues((TextColumn)entries.Take(codes)) : new Typed(entries.Take(codes));
    }

    private static bool AreDistinct(TextColumn texts)
    {
        var seen = new TextDictionary();
        return Enumerable.Range(0, texts.Length).All(row => seen.Intern(texts[row]) == row);
    }
}
