using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using DistributedMining.Formats.Json;

namespace DistributedMining.Formats.Values;

/// <summary>
/// Converts cells to a plan's type. Each loop takes the commonest spelling itself, and leaves the rest to the general parsers.
/// </summary>
internal sealed class CellConverter(Cells cells, ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit)
{
    private const int MinCodedRows = 256, MaxCodedTextLength = 256;

    private readonly CellSurvey survey = new(cells, spelling, evidence);
    private byte[]? validity;

    private delegate bool Parser<T>(ReadOnlySpan<byte> text, Cell cell, out T value);

    public Column Convert() => plan.Field.DataType.Kind switch
    {
        DataType.Integer => Integers(),
        DataType.Double => Doubles(),
        DataType.Boolean => Booleans(),
        DataType.Date => Dates(),
        DataType.Timestamp or DataType.TimestampTz => Timestamps(),
        DataType.Vector => Vectors(),
        DataType.Json => JsonValues(),
        DataType.Text or DataType.Bytes => Texts().As(plan.Field.DataType),
        _ => ExactValues(),
    };

    /// <summary>Whether a cell's bytes may be taken for a number without further ado.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsPlain(Cell cell) => spelling.IsUsual && cell.Kind <= CellKind.Number;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private IntegerColumn Integers()
    {
        long[] pooled = ArrayPool<long>.Shared.Rent(cells.Count);
        Span<long> values = pooled.AsSpan(0, cells.Count);
        long magnitudes = 0;
        Parser<long> parse = (text, cell, out value) => NumberText.TryInteger(text, plan.DecimalComma && cell.IsGuessed, out value);
        bool known = false;
        for (int index = 0; index < values.Length; index++)
        {
            Cell cell = cells[index];
            if (!known || !IsPlain(cell) || !NumberText.TryPlainInteger(cells.Raw(cell), out values[index]))
            {
                values[index] = General(index, cell, parse);
                known = evidence.Has(Seen.Integer) && evidence.Has(Seen.Unitless);
            }

            magnitudes |= values[index] ^ (values[index] >> 63);
        }

        PackedIntegers wide = PackedIntegers.Of<long>(pooled.AsMemory(0, values.Length));
        PackedIntegers narrow = PackedIntegers.Concat([wide], values.Length, PackedIntegers.WidthFor(0, magnitudes));
        ArrayPool<long>.Shared.Return(pooled);
        return new IntegerColumn(DataType.Integer, narrow, validity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private DoubleColumn Doubles()
    {
        double[] values = GC.AllocateUninitializedArray<double>(cells.Count);
        Parser<double> parse = (text, cell, out value) => NumberText.TryDouble(text, plan.DecimalComma && cell.IsGuessed, out value);
        byte mark = (byte)(plan.DecimalComma ? ',' : '.');
        byte[] forms = GC.AllocateUninitializedArray<byte>(cells.Count);
        for (int index = 0; index < values.Length; index++)
        {
            Cell cell = cells[index];
            ReadOnlySpan<byte> text = cells.Raw(cell);
            bool isCanonical = cell.Kind == CellKind.Number;
            if (!IsPlain(cell)
                || !NumberText.TryPlainDouble(text, isCanonical ? (byte)'.' : mark, out values[index], out Seen kind, out int decimals))
            {
                values[index] = General(index, cell, parse);
                forms[index] = NumberForm.Of(text, mark);
                continue;
            }

            forms[index] = NumberForm.Plain(text, decimals);
            if ((survey.Hinted(isCanonical && kind != Seen.Integer ? Seen.Fraction : kind) & ~evidence.Seen) != 0)
            {
                survey.Add(index, cell);
            }
        }

        evidence.Forms = forms;
        return new DoubleColumn(values, validity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private IntegerColumn Booleans()
    {
        sbyte[] values = new sbyte[cells.Count];
        Parser<sbyte> parse = (text, _, out value) =>
        {
            value = (sbyte)Spelling.ParseBoolean(text);
            return value >= 0;
        };
        for (int index = 0; index < values.Length; index++)
        {
            Cell cell = cells[index];
            ReadOnlySpan<byte> text = cells.Raw(cell);
            bool isTrue = Ascii.EqualsIgnoreCase(text, "true"u8);
            values[index] = spelling.IsUsual && cell.Kind <= CellKind.Boolean && evidence.Has(Seen.Boolean)
                && (isTrue || Ascii.EqualsIgnoreCase(text, "false"u8))
                ? (sbyte)(isTrue ? 1 : 0)
                : General(index, cell, parse);
        }

        return new IntegerColumn(DataType.Boolean, PackedIntegers.Of<sbyte>(values), validity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private IntegerColumn Dates()
    {
        int[] values = GC.AllocateUninitializedArray<int>(cells.Count);
        Parser<int> parse = (text, _, out days) =>
        {
            bool parsed = TryTime(text, out long time);
            days = (int)(time / Epoch.MicrosecondsPerDay);
            return parsed && time % Epoch.MicrosecondsPerDay == 0;
        };
        for (int index = 0; index < values.Length; index++)
        {
            Cell cell = cells[index];
            if (!spelling.IsUsual || !evidence.Has(Seen.Date) || !TimeText.TryIsoDate(cells.Raw(cell), out values[index]))
            {
                values[index] = General(index, cell, parse);
            }
        }

        return new IntegerColumn(DataType.Date, PackedIntegers.Of<int>(values), validity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private IntegerColumn Timestamps()
    {
        long[] values = GC.AllocateUninitializedArray<long>(cells.Count);
        Parser<long> parse = (text, _, out time) => TryTime(text, out time);
        for (int index = 0; index < values.Length; index++)
        {
            Cell cell = cells[index];
            ReadOnlySpan<byte> text = cells.Raw(cell);
            if (!spelling.IsUsual || !TimeText.StartsIso(text) || !TimeText.TryParse(text, spelling, null, out values[index], out Seen kind)
                || (kind & ~evidence.Seen) != 0)
            {
                values[index] = General(index, cell, parse);
            }
        }

        return new IntegerColumn(plan.Field.DataType, PackedIntegers.Of<long>(values), validity);
    }

    /// <summary>The types that text has only where they are asked for.</summary>
    private Column ExactValues()
    {
        ColumnBuilder values = ColumnBuilder.For(plan.Field, cells.Count);
        for (int index = 0; index < cells.Count; index++)
        {
            Cell cell = cells[index];
            bool isNull = survey.Add(index, cell) is Seen.None or Seen.NullWord;
            ReadOnlySpan<byte> text = Spelling.Trim(cells.Text(cell));
            isNull = plan.Field.DataType == DataType.HexBytes
                ? IsNullText(cell, text)
                : isNull || text.IsEmpty || spelling.IsNullWord(text);
            bool wasRounded = false;
            if (isNull || !ExactTypeText.TryAppend(values, plan.Field.DataType, text, plan.DecimalComma && cell.IsGuessed, out wasRounded))
            {
                values.AppendNull();
                if (!isNull)
                {
                    misfit(cells.RowOf(index), Encoding.UTF8.GetString(text));
                }
            }
            else if (wasRounded)
            {
                evidence.AddRounding(cells.RowOf(index), text);
            }
        }

        return values.Build();
    }

    private VectorColumn Vectors()
    {
        int dimension = plan.Field.Dimension;
        double[] values = (long)cells.Count * dimension <= Array.MaxLength / 8
            ? new double[cells.Count * dimension]
            : throw MiningException.Limit(
                $"Column '{plan.Field.Name}' has very long vectors in only a few rows. Give `Types = {plan.Field.Name}=json`.");
        Parser<bool> parse = (_, _, out fits) => fits = survey.Vector.Count == dimension;
        for (int index = 0; index < cells.Count; index++)
        {
            Cell cell = cells[index];
            Seen kind = survey.Add(index, cell);
            if (kind == Seen.EmptyList)
            {
                SetNull(index);
                continue;
            }

            if (kind != Seen.Vector && !VectorText.TryParse(Spelling.Trim(cells.Text(cell)), survey.Vector))
            {
                survey.Vector.Clear();
            }

            if (Parse(index, cell, parse))
            {
                CollectionsMarshal.AsSpan(survey.Vector).CopyTo(values.AsSpan(index * dimension));
            }
        }

        return new VectorColumn(dimension, values, validity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private TextColumn Texts()
    {
        // Only JSON files have cells that can widen a column of text.
        if (cells.Delimiter == 0 || !evidence.Has(Seen.Text))
        {
            survey.AddAll();
        }

        return CodedTexts() ?? PlainTexts();
    }

    /// <summary>Null as soon as the texts prove to repeat too little.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private TextColumn? CodedTexts()
    {
        if (cells.Count < MinCodedRows)
        {
            return null;
        }

        var texts = new RepeatedTexts(slotBits: Math.Min(10, int.Log2(cells.Count)));
        short[] codes = GC.AllocateUninitializedArray<short>(cells.Count);
        bool isSimple = !spelling.HasOwnNulls;
        for (int index = 0; index < codes.Length; index++)
        {
            Cell cell = cells[index];
            ReadOnlySpan<byte> text = cells.Text(cell);
            bool isNull = (text.Length is 0 or 2 or 4 || !isSimple) && IsNullText(cell, text);
            int code = isNull ? 0 : texts.Intern(text);
            codes[index] = (short)code;
            if (isNull)
            {
                SetNull(index);
            }
            else if (text.Length > MaxCodedTextLength || (code > MinCodedRows && (code > index / 2 || code == short.MaxValue)))
            {
                return null;
            }
        }

        TextList entries = texts.Dictionary.Entries;
        return entries.Count == 0
            ? null
            : new TextColumn(DataType.Text, entries.Offsets, entries.Bytes, PackedIntegers.Of<short>(codes), validity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private TextColumn PlainTexts()
    {
        int bytes = 0;
        for (int index = 0; index < cells.Count; index++)
        {
            bytes += cells[index].Length;
        }

        var texts = new TextList(cells.Count, bytes);
        bool isSimple = !spelling.HasOwnNulls;
        for (int index = 0; index < cells.Count; index++)
        {
            Cell cell = cells[index];
            ReadOnlySpan<byte> text = cells.Text(cell);
            if ((text.Length is 0 or 2 or 4 || !isSimple) && IsNullText(cell, text))
            {
                SetNull(index);
                text = default;
            }

            texts.Add(text);
        }

        return new TextColumn(DataType.Text, texts.Offsets, texts.Bytes, null, validity);
    }

    private TextColumn JsonValues()
    {
        var texts = new TextList(cells.Count);
        var quoted = new ArrayBufferWriter<byte>();
        for (int index = 0; index < cells.Count; index++)
        {
            Cell cell = cells[index];
            if (!evidence.Has(Seen.Json))
            {
                survey.Add(index, cell);
            }

            ReadOnlySpan<byte> text = cells.Text(cell);
            bool isJson = cell.Kind is CellKind.Json or CellKind.Boolean || (cell.Kind == CellKind.Number && NumberText.Word(text) is null);
            bool isNull = IsNullText(cell, text) || (cell.IsGuessed && text.IsEmpty);
            if (!isNull && !isJson && !(cell.IsGuessed && JsonText.IsValid(text)))
            {
                if (cell.IsGuessed && plan.IsForced)
                {
                    misfit(cells.RowOf(index), Encoding.UTF8.GetString(text));
                }

                quoted.ResetWrittenCount();
                JsonText.WriteString(text, quoted);
                text = quoted.WrittenSpan;
            }

            if (isNull)
            {
                SetNull(index);
            }

            texts.Add(isNull ? default : JsonText.OnOneLine(BareWords.Quote(text)));
        }

        return new TextColumn(DataType.Json, texts.Offsets, texts.Bytes, null, validity);
    }

    private bool IsNullText(Cell cell, ReadOnlySpan<byte> text)
    {
        bool isBare = cell.Kind == CellKind.Bare || (cell.IsGuessed && cells.Quoting == Quoting.Everything);
        if (cell.Kind == CellKind.Null || (isBare && text.IsEmpty) || (spelling.HasOwnNulls && spelling.IsOwnNull(text)))
        {
            return true;
        }

        return isBare && !spelling.ReplacesNullWords
            && (Spelling.IsDatabaseNull(text) || (cells.Quoting == Quoting.AllText && text.SequenceEqual("NA"u8)));
    }

    private bool TryTime(ReadOnlySpan<byte> text, out long time) =>
        spelling.TryPattern(text, out time) || TimeText.TryParse(text, spelling, plan.DayFirst, out time, out _);

    private T General<T>(int index, Cell cell, Parser<T> parse)
        where T : struct
    {
        if (survey.Add(index, cell) is Seen.None or Seen.NullWord)
        {
            SetNull(index);
            return default;
        }

        return Parse(index, cell, parse);
    }

    private T Parse<T>(int index, Cell cell, Parser<T> parse)
        where T : struct
    {
        ReadOnlySpan<byte> text = Spelling.Trim(cells.Text(cell));
        if (!text.IsEmpty && !spelling.IsOwnNull(text))
        {
            if (parse(text, cell, out T value))
            {
                return value;
            }

            if (plan.IsForced && !spelling.IsNullWord(text))
            {
                misfit(cells.RowOf(index), Encoding.UTF8.GetString(text));
            }
        }

        SetNull(index);
        return default;
    }

    private void SetNull(int index) => Bitmap.Clear(validity ??= Bitmap.AllSet(cells.Count), index);
}
