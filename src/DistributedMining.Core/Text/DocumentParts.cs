using System.Text;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Text;

/// <summary>Goes through the parts of a row's text: each column's value, or each string of a JSON value. It serves one thread.</summary>
internal sealed class DocumentParts(TextForm form, TextColumn[] columns)
{
    private readonly SourceMap unescaped = new(), stripped = new();
    private int row;
    private TextRange? stored;
    private bool isEscaped, hasMarkup;

    /// <summary>Which of the columns holds the current part.</summary>
    public int Column { get; private set; }

    /// <summary>The current part, decoded.</summary>
    public ReadOnlySpan<byte> Text => hasMarkup ? stripped.Text : WithMarkup;

    private ReadOnlySpan<byte> WithMarkup => isEscaped ? unescaped.Text : stored!.Value.Of(columns[Column][row]);

    /// <summary>Stands before a row's first part.</summary>
    public void Start(int nextRow) => (row, Column, stored) = (nextRow, 0, null);

    public bool MoveNext()
    {
        for (; Column < columns.Length; Column++)
        {
            ReadOnlySpan<byte> value = columns[Column][row];
            bool isJson = form.DecodesJson && columns[Column].Type == DataType.Json;

            // Without decoding, equal texts must mean equal columns, so an empty one is a part too.
            stored = isJson ? JsonStrings.Next(value, stored?.End + 1 ?? 0)
                : stored is null && !(value.IsEmpty && form.DecodesJson) ? new TextRange(0, value.Length)
                : null;
            if (stored is { } found)
            {
                Decode(found.Of(value), isJson);
                return true;
            }
        }

        return false;
    }

    /// <summary>Finds the bytes of the column's value that some ranges of <see cref="Text"/> stand for. Markup is in no range.</summary>
    /// <param name="ranges">In order.</param>
    /// <param name="found">Takes the ranges of the value.</param>
    /// <returns>How many characters those are, with an escape of JSON as one.</returns>
    public long FindInValue(List<TextRange> ranges, List<TextRange> found)
    {
        ranges = hasMarkup ? stripped.ToSource(ranges) : ranges;
        long characters = 0;
        foreach (TextRange range in ranges)
        {
            characters += CountCharacters(range.Of(WithMarkup));
        }

        foreach (TextRange range in isEscaped ? unescaped.ToSource(ranges) : ranges)
        {
            found.Add(new TextRange(stored!.Value.Start + range.Start, stored.Value.Start + range.End));
        }

        return characters;
    }

    private static int CountCharacters(ReadOnlySpan<byte> utf8)
    {
        const byte ContinuationMask = 0xC0, Continuation = 0x80;
        int characters = utf8.Length;
        foreach (byte each in Ascii.IsValid(utf8) ? [] : utf8)
        {
            characters -= (each & ContinuationMask) == Continuation ? 1 : 0;
        }

        return characters;
    }

    private void Decode(ReadOnlySpan<byte> content, bool isJson)
    {
        isEscaped = isJson && content.Contains((byte)'\\');
        if (isEscaped)
        {
            unescaped.Clear();
            JsonStrings.Unescape(content, unescaped);
        }

        hasMarkup = form.StripsHtml && Html.MayBePresent(WithMarkup);
        if (hasMarkup)
        {
            stripped.Clear();
            Html.Strip(WithMarkup, stripped);
        }
    }
}
