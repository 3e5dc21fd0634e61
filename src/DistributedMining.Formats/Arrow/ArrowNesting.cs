using System.Buffers;
using System.Text;
using Apache.Arrow;
using Apache.Arrow.Types;
using DistributedMining.Formats.Arrays;
using DistributedMining.Formats.Json;
using DistributedMining.Formats.Values;
using ArrowField = Apache.Arrow.Field;
using Column = DistributedMining.Core.Tables.Column;

namespace DistributedMining.Formats.Arrow;

/// <summary>Arrow's lists of numbers as vectors, and its other lists, maps and structs as JSON.</summary>
internal static class ArrowNesting
{
    public static RawColumn Lists(ArrowField field, ArrayData data, ReadOnlyMemory<byte> validity, int depth)
    {
        long[] offsets = data.DataType is FixedSizeListType { ListSize: int size }
            ? [.. Enumerable.Range(data.Offset, data.Length + 1).Select(row => (long)row * size)]
            : ArrowColumns.Offsets(data, data.DataType is LargeListType);
        ArrowField itemField = ((NestedType)data.DataType).Fields[0];
        ArrayData items = ArrowColumns.Slice(data.Children[0], offsets[0], offsets[^1] - offsets[0]);
        NumberLayout? layout = depth == 0 ? ArrowColumns.LayoutOf(items.DataType) : null;
        if (layout is not null && Vectors(field, layout, items, offsets, validity) is { } vectors)
        {
            return new Typed(vectors);
        }

        bool isMap = data.DataType is MapType;
        Column[] parts = isMap
            ? Members((StructType)items.DataType, items, depth)
            : [ArrowColumns.Read(itemField, items, depth + 1).Natural()];
        TextColumn json = ArrowColumns.Build(DataType.Json, data.Length, validity, (row, text) =>
        {
            text.Write(isMap ? "{"u8 : "["u8);
            for (int start = (int)(offsets[row] - offsets[0]), item = start; item < offsets[row + 1] - offsets[0]; item++)
            {
                text.Write(item == start ? default : ","u8);
                if (isMap)
                {
                    WriteKey(parts[0], item, text);
                }

                Write(parts[^1], item, text);
            }

            text.Write(isMap ? "}"u8 : "]"u8);
        });
        // As cells, lists of numbers tell where their length first changes.
        return layout is null ? new Typed(json) : new NumberLists(json);
    }

    public static RawColumn Structs(StructType type, ArrayData data, ReadOnlyMemory<byte> validity, int depth)
    {
        Column[] members = Members(type, data, depth);
        byte[][] names = [.. type.Fields.Select(member => Encoding.UTF8.GetBytes(member.Name))];
        return new Typed(ArrowColumns.Build(DataType.Json, data.Length, validity, (row, text) =>
        {
            text.Write("{"u8);
            for (int member = 0; member < members.Length; member++)
            {
                text.Write(member == 0 ? default : ","u8);
                JsonText.WriteString(names[member], text);
                text.Write(":"u8);
                Write(members[member], row, text);
            }

            text.Write("}"u8);
        }));
    }

    /// <summary>Writes a value as JSON from which <see cref="Writing.JsonArrays"/> can make it again.</summary>
    public static void Write(Column column, int row, ArrayBufferWriter<byte> json)
    {
        if (Original.Of(column, row) is { Kind: OriginalKind.Arrow } original)
        {
            json.Write(original.Text);
        }
        else
        {
            JsonText.WriteValue(column, row, json);
        }
    }

    private static void WriteKey(Column keys, int row, ArrayBufferWriter<byte> json)
    {
        var key = new ArrayBufferWriter<byte>();
        Write(keys, row, key);
        if (key.WrittenSpan[0] == '"')
        {
            json.Write(key.WrittenSpan);
        }
        else
        {
            JsonText.WriteString(key.WrittenSpan, json);
        }

        json.Write(":"u8);
    }

    /// <summary>Spark's vectors, made dense. A sparse one keeps its struct for writing.</summary>
    public static RawColumn SparkLists(ArrowField field, ArrayData structs, ArrayData lists, ReadOnlyMemory<byte> validity)
    {
        RawColumn vectors = Lists(field, lists, validity, depth: 0);
        long[] kinds = SparkVectors.KindsOf(structs);
        if (kinds.Contains(SparkVectors.Sparse))
        {
            Column json = Structs((StructType)structs.DataType, structs, validity, depth: 0).Natural();
            vectors.Originals = Original.Collect(structs.Length, (row, text) =>
            {
                bool isSparse = kinds[row] == SparkVectors.Sparse && !json.IsNull(row);
                text.Write(isSparse ? ((TextColumn)json)[row] : default);
                return isSparse ? OriginalKind.Arrow : OriginalKind.None;
            });
        }

        return vectors;
    }

    private static Column[] Members(StructType type, ArrayData data, int depth) => [.. type.Fields.Select((member, position) =>
        ArrowColumns.Read(member, ArrowColumns.Slice(data.Children[position], data.Offset, data.Length), depth + 1).Natural())];

    /// <summary>Null unless all lists have one length, no number is missing, and none loses digits.</summary>
    private static Column? Vectors(ArrowField field, NumberLayout layout, ArrayData items, long[] offsets, ReadOnlyMemory<byte> validity)
    {
        int[] places = new int[offsets.Length - 1];
        long dimension = ArrowColumns.DeclaredDimension(field);
        ReadOnlySpan<byte> present = ArrowColumns.Validity(items).Span;
        for (int row = 0; row < places.Length; row++)
        {
            long start = offsets[row] - offsets[0], length = offsets[row + 1] - offsets[row];
            places[row] = -1;
            if (validity.IsEmpty || Bitmap.IsSet(validity.Span, row))
            {
                dimension = dimension == 0 ? length : dimension;
                if (length != dimension || length is 0 or > ReadLimits.Dimension || start % dimension != 0
                    || HasGap(present, (int)start, (int)length))
                {
                    return null;
                }

                places[row] = (int)(start / dimension);
            }
        }

        if (dimension == 0 || dimension * places.Length > 1 << 28)
        {
            return null;
        }

        VectorColumn vectors = layout.Vectors(ArrowColumns.Fixed(items).ToArray(), (int)dimension);
        return layout.LosesDigits(vectors) ? null : validity.IsEmpty ? vectors : vectors.Take(places);
    }

    private static bool HasGap(ReadOnlySpan<byte> present, int start, int length)
    {
        for (int item = start; !present.IsEmpty && item < start + length; item++)
        {
            if (!Bitmap.IsSet(present, item))
            {
                return true;
            }
        }

        return false;
    }
}

/// <summary>Lists of numbers as JSON. Among vectors an empty one is NULL, and is kept for writing.</summary>
internal sealed class NumberLists(TextColumn json) : RawColumn
{
    private readonly Cells cells = Cells.Of(json);

    public override void Survey(Spelling spelling, TypeEvidence evidence) => cells.Survey(spelling, evidence);

    public override Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit)
    {
        Column column = cells.Convert(plan, spelling, evidence, misfit);
        return column.NullCount == json.NullCount ? column : column.WithOriginals(Original.Collect(json.Length, (row, text) =>
        {
            text.Write(column.IsNull(row) ? json[row] : default);
            return column.IsNull(row) && !json.IsNull(row) ? OriginalKind.Arrow : OriginalKind.None;
        }));
    }

    public override Column Natural() => json;
}
