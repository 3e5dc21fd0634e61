using System.Buffers;
using DistributedMining.Formats.Json;

namespace DistributedMining.Formats.Values;

/// <summary>One column of a chunk, as its file has it.</summary>
internal abstract class RawColumn
{
    /// <summary>The type that its file gives it, if that has types.</summary>
    public FileType? FileType { get; set; }

    /// <summary>What the reader keeps for writing, whatever type the values get.</summary>
    public TextColumn? Originals { get; set; }

    /// <summary>In a text file: given the converted values, the spellings that a writer would not give back by itself.</summary>
    public Func<Field, Column, TextColumn?>? Spellings { get; set; }

    /// <summary>Adds the kinds of its values to the evidence.</summary>
    public abstract void Survey(Spelling spelling, TypeEvidence evidence);

    /// <summary>
    /// As <see cref="Survey"/>, and gives the values in the plan's type. One that does not fit is reported, and left NULL.
    /// </summary>
    public abstract Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit);

    /// <summary>The values in the type that they have by themselves, for use inside a nested value.</summary>
    public virtual Column Natural()
    {
        var spelling = new Spelling(new ReadOptions());
        var evidence = new TypeEvidence(placeOf: _ => "");
        Survey(spelling, evidence);
        return Convert(new TypeRules([evidence], spelling).Plan("", null, evidence), spelling, evidence, (_, _) => { });
    }
}

/// <summary>Values that their file has typed already. They change type by way of their text, so the same rules hold for all.</summary>
internal sealed class Typed(Column column) : RawColumn
{
    /// <summary>A file's own text type is overruled only by lists so long that they are hardly anything but vectors.</summary>
    private const int ShortestVectorInText = 8;

    /// <summary>What the reader knows beyond the type.</summary>
    public (Seen Kind, int Row, string Value)? Finding { get; init; }

    /// <summary>The values as their file has them, if the column only comes close.</summary>
    public Func<Cells>? ExactText { get; init; }

    /// <summary>Whether its type says nothing about that of the table's column.</summary>
    public bool IsOpen { get; init; }

    /// <summary>A column in a field's type, as an append converts it.</summary>
    public static Column ConvertTo(Field field, Column column, Action<int, string> misfit) => new Typed(column).Convert(
        new ColumnPlan(field, Seen.All) { IsForced = true }, new Spelling(new ReadOptions()), new TypeEvidence(Seen.All, field.Dimension),
        misfit);

    public override Column Natural() => column;

    public override void Survey(Spelling spelling, TypeEvidence evidence)
    {
        if (IsOpen)
        {
            return;
        }

        int first = 0;
        while (first < column.Length - 1 && column.IsNull(first))
        {
            first++;
        }

        byte[] value = column.Length == 0 || column is TextColumn { EntryCount: 0 } ? [] : ValueText.Of(column, first);
        if (column is VectorColumn vectors)
        {
            evidence.AddVector(Seen.List, vectors.Dimension, first, value);
            return;
        }

        if (column is TextColumn { Type: DataType.Text } texts && HoldsVectors(texts, evidence))
        {
            Cells.Of(column).Survey(spelling, evidence);
            return;
        }

        Seen kind = column.Type.Plain switch
        {
            DataType.Boolean => Seen.Boolean,
            DataType.Integer => Seen.Integer,
            DataType.Double => Seen.Fraction,
            DataType.Date => Seen.Date,
            DataType.Timestamp => Seen.Time | (column.Type == DataType.TimestampTz ? Seen.Zoned : 0),
            DataType.Json => Seen.Json,
            _ => Seen.Text,
        };
        evidence.Add(kind, first, value);
        if (column is IntegerColumn { Type: DataType.Integer, Values.Width: 8 } integers && !evidence.Has(Seen.LongInteger)
            && integers.Values.As<long>()
                .IndexOfAnyExceptInRange(-NumberText.LargestExactInteger, NumberText.LargestExactInteger) is int large and >= 0)
        {
            evidence.Add(Seen.LongInteger, large, ValueText.Of(column, large));
        }

        if (Finding is var (found, row, text))
        {
            evidence.Add(found, row, System.Text.Encoding.UTF8.GetBytes(text));
        }
    }

    public override Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit)
    {
        Survey(spelling, evidence);
        if (!(spelling.HasOwnNulls && column.Type.Plain == DataType.Text) && WithoutText(plan.Field, evidence) is { } converted)
        {
            return converted;
        }

        // The type has been noted. What the values look like as text must not count as well, or the plan would depend on earlier plans.
        var known = new TypeEvidence(Seen.All, plan.Field.Dimension) { OnRounding = (row, text) => evidence.Add(Seen.Rounded, row, text) };
        Column values = (ExactText?.Invoke() ?? Cells.Of(column)).Convert(plan, spelling, known, misfit);
        return column.Type == DataType.Text && values is VectorColumn && plan.Field.FileType is not null
            ? values.WithOriginals(Original.Collect(column.Length, WriteText))
            : values;
    }

    /// <summary>The values in a type that is held as theirs is, or as the plain form of theirs; null for any other.</summary>
    private Column? WithoutText(Field field, TypeEvidence evidence)
    {
        DataType type = field.DataType;
        if (column is Int128Column { Type.IsDecimal: true, Type.Precision: > Decimals.DigitsOfDouble } wide && type == DataType.Double)
        {
            bool Loses(int row) => !Decimals.Fits(wide[row], Decimals.DigitsOfDouble)
                && NumberText.LosesDigits(Decimals.Format(wide[row], wide.Type.Scale), wide.ToDouble(row));

            if (Enumerable.Range(0, wide.Length).FirstOrDefault(Loses, -1) is int row and >= 0)
            {
                evidence.Add(Seen.LongInteger, row, ValueText.Of(wide, row));
            }
        }

        return column.Type == type ? (column is VectorColumn vectors && vectors.Dimension != field.Dimension ? null : column)
            : column.Type.Plain == type ? column.ToPlain()
            : (column.Type, type) is (DataType.Timestamp, DataType.TimestampTz) or (DataType.Text, DataType.Bytes) ? column.As(type)
            : (column.Type, type) is (DataType.Bytes, DataType.HexBytes) ? Arrow.BinaryValues.ToHex((TextColumn)column)
            : null;
    }

    private OriginalKind WriteText(int row, ArrayBufferWriter<byte> json)
    {
        JsonText.WriteValue(column, row, json);
        return OriginalKind.Arrow;
    }

    /// <summary>Judges by the first value that is not missing.</summary>
    private static bool HoldsVectors(TextColumn texts, TypeEvidence evidence)
    {
        for (int row = 0; row < texts.Length; row++)
        {
            if (!texts.IsNull(row) && !VectorText.IsEmptyList(texts[row]))
            {
                List<double> numbers = [];
                return VectorText.TryParse(texts[row], numbers) && (numbers.Count >= ShortestVectorInText || evidence.IsThorough);
            }
        }

        return evidence.Has(Seen.Vector);
    }
}

/// <summary>A column that only some rows have.</summary>
internal sealed class Sparse(Cells cells, int[] rows, int rowCount) : RawColumn
{
    public override void Survey(Spelling spelling, TypeEvidence evidence) => cells.Survey(spelling, evidence);

    public override Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit)
    {
        int[] places = new int[rowCount];
        Array.Fill(places, -1);
        for (int cell = 0; cell < cells.Count; cell++)
        {
            places[rows[cell]] = cell;
        }

        return cells.Convert(plan, spelling, evidence, misfit).Take(places);
    }
}
