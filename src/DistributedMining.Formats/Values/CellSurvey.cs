using System.Runtime.CompilerServices;

namespace DistributedMining.Formats.Values;

/// <summary>Finds the kind of each cell, and adds it to the evidence.</summary>
internal sealed class CellSurvey(Cells cells, Spelling spelling, TypeEvidence evidence)
{
    /// <summary>The numbers of the last vector.</summary>
    public List<double> Vector { get; } = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddAll()
    {
        // Once a column is text, only an object or a list can change its type. The chunk that first shows text is counted to its end.
        bool isText = evidence.Has(Seen.Text) && !evidence.IsThorough, wasText = isText;
        int texts = 0, others = 0;
        for (int index = 0; index < cells.Count; index++)
        {
            Cell cell = cells[index];
            if (!isText || cell.Kind == CellKind.Json)
            {
                Seen kind = Add(index, cell);
                texts += kind == Seen.Text ? 1 : 0;
                others += (kind & (Seen.Numbers | Seen.Dates | Seen.Boolean | Seen.Vector)) != 0 && cell.Kind != CellKind.Json ? 1 : 0;
                isText = wasText || (texts > others + 64 && !evidence.IsThorough);
            }
        }

        evidence.TextIsStray |= texts > 0 && others >= texts;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Seen Add(int index, Cell cell)
    {
        if (cell.Kind == CellKind.Null)
        {
            return Seen.None;
        }

        ReadOnlySpan<byte> text = cell.IsGuessed ? Spelling.Trim(cells.Text(cell)) : cells.Raw(cell);
        if (text is [(byte)'[', ..] && AddList(index, cell, text) is var list and not Seen.None)
        {
            return list;
        }

        Seen kind = cell.Kind switch
        {
            CellKind.Json => Seen.Json,
            CellKind.Boolean => Seen.Boolean,
            _ when spelling.IsOwnNull(text) => Seen.NullWord,
            CellKind.Number => ClassifyNumber(text),
            CellKind.String or CellKind.JsonEscapes => ClassifyString(cells.Text(cell)),
            _ => text.IsEmpty ? Seen.None : spelling.Classify(text),
        };
        kind = Hinted(kind);
        evidence.Add(kind, cells.RowOf(index), text);
        return kind;
    }

    /// <summary>Adds what the delimiter says about a number. Where commas separate fields, 1.234 is a fraction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Seen Hinted(Seen kind)
    {
        kind |= (kind & Seen.Numbers) != 0 && (kind & (Seen.Percent | Seen.Currencies)) == 0 ? Seen.Unitless : 0;
        if ((kind & (Seen.PointEither | Seen.CommaEither)) == 0)
        {
            return kind;
        }

        if (cells.Delimiter == ',' && (kind & Seen.PointEither) != 0)
        {
            return kind | (spelling.DelimiterShowsPoint ? Seen.PointOnly : Seen.BetweenCommas);
        }

        return cells.Delimiter == ';' ? kind | Seen.Semicolons : kind;
    }

    /// <summary>Adds a vector or an empty list. None for anything else in brackets.</summary>
    private Seen AddList(int index, Cell cell, ReadOnlySpan<byte> text)
    {
        bool isList = cell.Kind == CellKind.Json;
        Seen origin = isList ? Seen.List : Seen.None;
        if (VectorText.IsEmptyList(text))
        {
            evidence.Add(Seen.EmptyList | origin, cells.RowOf(index), text);
            return Seen.EmptyList;
        }

        // In a text, [1] is more often a footnote than a vector.
        if (VectorText.TryParse(cell.Kind == CellKind.JsonEscapes ? cells.Text(cell) : text, Vector) && (isList || Vector.Count > 1))
        {
            evidence.AddVector(origin, Vector.Count, cells.RowOf(index), text);
            return Seen.Vector;
        }

        evidence.CountOtherList();
        return Seen.None;
    }

    private Seen ClassifyNumber(ReadOnlySpan<byte> text)
    {
        if (NumberText.Word(text) is null)
        {
            return NumberText.ClassifyCanonical(text);
        }

        return spelling.IsNullWord(text) ? Seen.NullWord : Seen.Fraction | NumberText.NaNMark(text);
    }

    /// <summary>JSON has no dates and no NaN, so it writes them as strings. Every other string is text.</summary>
    private Seen ClassifyString(ReadOnlySpan<byte> text)
    {
        if (text.IsEmpty || spelling.IsNullWord(text))
        {
            return Seen.NullWord;
        }

        if (text.SequenceEqual("NaN"u8) || text.SequenceEqual("Infinity"u8) || text.SequenceEqual("-Infinity"u8))
        {
            return Seen.NumberWord | NumberText.NaNMark(text);
        }

        bool mayBeDate = TimeText.StartsIso(text) || spelling.ReadsStringsAsDates;
        Seen kind = mayBeDate ? spelling.Classify(text) : Seen.None;
        return (kind & (Seen.Dates | Seen.DigitDate)) != 0 ? kind : Seen.Text;
    }
}
