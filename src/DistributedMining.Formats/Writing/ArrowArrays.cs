using System.Buffers;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;
using DistributedMining.Formats.Arrow;
using DistributedMining.Formats.Json;
using Column = DistributedMining.Core.Tables.Column;

namespace DistributedMining.Formats.Writing;

/// <summary>Turns a column into an Arrow array of a given type.</summary>
internal static class ArrowArrays
{
    /// <summary>Whether a type holds every value of a column, in the very layout that the column has.</summary>
    public static bool IsDirect(DataType type, FileType target) => target.Categories is null && type switch
    {
        DataType.Timestamp or DataType.TimestampTz => target.Format is ['t', 's', 'u', ..],
        DataType.Boolean or DataType.Integer or DataType.Double or DataType.Date or DataType.Text or DataType.Json =>
            target.Format == FileType.Of(type).Format,
        _ => false,
    };

    /// <param name="column">The values.</param>
    /// <param name="target">Their type, without categories.</param>
    /// <param name="usesOriginals">Whether that is the type of the file that they came from.</param>
    /// <param name="isForParquet">See <see cref="ArrowBuilder"/>.</param>
    /// <exception cref="MisfitException">The type can't hold a value.</exception>
    public static ArrayData Of(Column column, FileType target, bool usesOriginals, bool isForParquet)
    {
        column = column.Type == DataType.Interval && target.Format == "g" ? column.ToPlain() : column;
        if (IsDirect(column.Type, target))
        {
            return Direct(column, ArrowTypes.ToArrow(target));
        }

        var builder = new ArrowBuilder(target, isForParquet);
        var json = new ArrayBufferWriter<byte>();
        Action<int>? append = AppenderOf(column, builder);
        for (int row = 0; row < column.Length; row++)
        {
            if (usesOriginals && Original.Of(column, row) is { Kind: OriginalKind.Arrow } original)
            {
                JsonArrays.Append(builder, original.Text);
            }
            else if (column.IsNull(row))
            {
                builder.AppendNull();
            }
            else if (append is not null)
            {
                append(row);
            }
            else
            {
                json.ResetWrittenCount();
                JsonText.WriteValue(column, row, json);
                JsonArrays.Append(builder, json.WrittenSpan);
            }
        }

        return builder.Build();
    }

    /// <summary>Null where a value goes by way of its JSON.</summary>
    private static Action<int>? AppenderOf(Column column, ArrowBuilder builder) => (column, builder.Type.DataType) switch
    {
        (IntegerColumn { Type: DataType.Integer } integers, DataType.Integer) => row => builder.AppendInteger(integers[row]),
        (IntegerColumn { Type.Plain: DataType.Timestamp } times, { Plain: DataType.Timestamp }) =>
            row => builder.AppendTime((Int128)times[row] * TimeOfDay.NanosecondsPerMicrosecond),
        (DoubleColumn doubles, DataType.Float32) => row => builder.AppendReal(doubles[row]),
        (Int128Column { Type: DataType.Interval } lengths, _) => row => Append(TimeInterval.Unpack(lengths[row]), builder),
        (Int128Column decimals, var type) when type == column.Type => row => builder.AppendDecimal(MemoryMarshal.AsBytes([decimals[row]])),
        (TextColumn { Type: DataType.HexBytes } hex, _) => row => builder.AppendBytes(Convert.FromHexString(hex[row])),
        (TextColumn texts, var type) when type == column.Type && builder.Type.Format[0] is not ('+' or 't')
            && builder.Type.Extension != FileType.UuidExtension => row => builder.AppendBytes(texts[row]),
        (VectorColumn vectors, _) when builder.Type is
        {
            Format: not "+s",
            Children: [{ DataType: DataType.Integer or { IsFloating: true } }]
        } =>
            row => Append(vectors, row, builder),
        _ => null,
    };

    private static void Append(TimeInterval length, ArrowBuilder builder) =>
        builder.AppendInterval(length.Months, length.Days, (Int128)length.Microseconds * TimeOfDay.NanosecondsPerMicrosecond);

    private static void Append(VectorColumn vectors, int row, ArrowBuilder builder)
    {
        ArrowBuilder items = builder.Children[0];
        Range own = (row * vectors.Dimension)..((row + 1) * vectors.Dimension);
        if (vectors.IsDouble)
        {
            items.AppendReals(vectors.Doubles.Span[own]);
        }
        else
        {
            items.AppendReals(vectors.Float32s.Span[own]);
        }

        builder.EndNested();
    }

    private static ArrayData Direct(Column column, IArrowType type)
    {
        switch (column)
        {
            case IntegerColumn { Type: DataType.Boolean } booleans:
                return Data(Bitmap.Pack(PackedIntegers.Concat([booleans.Values], column.Length, 1).Bytes.Span));
            case IntegerColumn integers:
                return Data(PackedIntegers.Concat([integers.Values], column.Length, column.Type == DataType.Date ? 4 : 8).Bytes);
            case DoubleColumn doubles:
                return Data(doubles.Values.AsBytes().ToArray());
            default:
                var texts = (TextColumn)column;
                var plain = new TextList(column.Length, texts.TextBytes(0, column.Length));
                for (int row = 0; row < column.Length; row++)
                {
                    plain.Add(texts[row]);
                }

                return Data(MemoryMarshal.AsBytes(plain.Offsets.Span).ToArray(), plain.Bytes);
        }

        ArrayData Data(params ReadOnlyMemory<byte>[] buffers) => new(
            type, column.Length, column.NullCount, 0, buffers.Prepend(column.Validity.ToArray()).Select(buffer => new ArrowBuffer(buffer)));
    }
}
