using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>How values are spelled in text: the usual ways, what the user said, and what an append's dataset has had.</summary>
internal sealed class Spelling
{
    private readonly byte[][]? nulls;
    private readonly bool isNaNNull;

    public Spelling(ReadOptions options, ReadProfile? readProfile = null)
    {
        ReadProfile = readProfile ?? ReadProfile.None;
        InheritsNulls = options.Nulls is not { Count: > 0 } && ReadProfile.Nulls.Length > 0;
        IReadOnlyList<string> words = InheritsNulls ? ReadProfile.Nulls : options.Nulls ?? [];
        nulls = words.Count > 0 ? [.. words.Select(text => Encoding.UTF8.GetBytes(text.Trim()))] : null;
        isNaNNull = nulls?.Any(word => NumberText.IsNaN(word)) == true;
        ReplacesNullWords = nulls?.Any(word => !NumberText.IsNaN(word)) == true;
        DecimalComma = options.Decimal is { } mark ? mark == ',' : null;
        bool mayHaveCommas = ReadProfile.HasAny(Conventions.DecimalComma)
            || (ReadProfile.IsIncomplete && !ReadProfile.HasAny(Conventions.DecimalPoint));
        DelimiterShowsPoint = DecimalComma is null && !mayHaveCommas;
        if ((options.DateFormat ?? ReadProfile.DateFormat) is { } format)
        {
            (Pattern, bool? dayFirst) = DatePattern.Parse(format);
            InheritsDateFormat = options.DateFormat is null;
            DayFirst = InheritsDateFormat ? null : dayFirst;
            MonthMayLeadDots = dayFirst == false;
            // An inherited order must not overrule a file that shows the other one, so the dates that can show one are read as usual.
            IsPatternLast = InheritsDateFormat && dayFirst is not null;
        }

        ReadsStringsAsDates = Pattern is not null || DayFirst is not null || ReadProfile.HasAny(Conventions.Dates);
        IsUsual = Pattern is null && !ReplacesNullWords;
    }

    public ReadProfile ReadProfile { get; }

    public bool InheritsNulls { get; }

    public bool InheritsDateFormat { get; }

    /// <summary>Whether 1.234 between commas is a fraction for that reason alone.</summary>
    public bool DelimiterShowsPoint { get; }

    /// <summary>Whether 01.02.2024 may have its month first.</summary>
    public bool MonthMayLeadDots { get; }

    /// <summary>Whether <see cref="Pattern"/> is only for texts that are no date in any usual form.</summary>
    public bool IsPatternLast { get; }

    /// <summary>Whether a JSON string may be a date in another form than ISO's.</summary>
    public bool ReadsStringsAsDates { get; }

    public bool? DecimalComma { get; }

    public bool? DayFirst { get; }

    public DatePattern? Pattern { get; }

    /// <summary>Whether plain digits can only mean a number, which lets the fast paths run.</summary>
    public bool IsUsual { get; }

    public bool HasOwnNulls => nulls is not null;

    /// <summary>Whether the user's words for NULL replace the usual ones. NaN alone does not, since it is a number and no word.</summary>
    public bool ReplacesNullWords { get; }

    /// <summary>1 for true, 0 for false, -1 for neither.</summary>
    public static int ParseBoolean(ReadOnlySpan<byte> text) =>
        IsAny(text, "true t yes y 1 on"u8) ? 1 : IsAny(text, "false f no n 0 off"u8) ? 0 : -1;

    /// <summary>Whether a text is one of some words, which spaces separate, in any case.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool IsAny(ReadOnlySpan<byte> text, ReadOnlySpan<byte> words)
    {
        for (int start = 0; !text.IsEmpty && start + text.Length <= words.Length; start++)
        {
            int end = start + text.Length;
            if ((words[start] | 32) == (text[0] | 32) && (start == 0 || words[start - 1] == ' ')
                && (end == words.Length || words[end] == ' ')
                && Ascii.EqualsIgnoreCase(words[start..end], text))
            {
                return !text.Contains((byte)' ');
            }
        }

        return false;
    }

    /// <summary>Without the spaces, tabs and no-break spaces around it.</summary>
    public static ReadOnlySpan<byte> Trim(ReadOnlySpan<byte> text)
    {
        while (text is [(byte)' ' or (byte)'\t', ..] or [0xC2, 0xA0, ..])
        {
            text = text[(text[0] == 0xC2 ? 2 : 1)..];
        }

        while (text is [.., (byte)' ' or (byte)'\t'] or [.., 0xC2, 0xA0])
        {
            text = text[..^(text[^1] == 0xA0 ? 2 : 1)];
        }

        return text;
    }

    /// <summary>What databases write for NULL, and nobody means as a word.</summary>
    public static bool IsDatabaseNull(ReadOnlySpan<byte> text) => text.SequenceEqual("NULL"u8) || text.SequenceEqual("\\N"u8);

    public bool IsOwnNull(ReadOnlySpan<byte> text)
    {
        foreach (byte[] word in nulls ?? [])
        {
            if (text.SequenceEqual(word))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a text means NULL in a column that is not text.</summary>
    public bool IsNullWord(ReadOnlySpan<byte> text)
    {
        if (HasOwnNulls && (IsOwnNull(text) || (isNaNNull && NumberText.IsNaN(text))))
        {
            return true;
        }

        return (!ReplacesNullWords || InheritsNulls) && IsUsualNullWord(text);
    }

    public bool TryPattern(ReadOnlySpan<byte> text, out long time)
    {
        time = 0;
        return Pattern is not null && Pattern.TryParse(text, out time) && !(IsPatternLast && TimeText.Classify(text, this) != Seen.None);
    }

    /// <summary>The kind of a trimmed, non-empty text. Vectors aside, since they also have a length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Seen Classify(ReadOnlySpan<byte> text)
    {
        if (text.Length > NumberText.MaxTextLength)
        {
            return Seen.Text;
        }

        if (IsNullWord(text))
        {
            return Seen.NullWord;
        }

        Seen number = NumberText.Classify(text);
        if (TryPattern(text, out long time))
        {
            Seen day = Pattern!.HasTime || time % Epoch.MicrosecondsPerDay != 0 ? Seen.Time : Seen.Date;
            return Seen.Patterned | (number != Seen.None ? Seen.DigitDate : day);
        }

        return number != Seen.None ? number
            : TimeText.Classify(text, this) is var date and not Seen.None ? date
            : IsAny(text, "true false"u8) ? Seen.Boolean
            : IsAny(text, "yes t"u8) ? Seen.Yes
            : IsAny(text, "no f"u8) ? Seen.No
            : Seen.Text;
    }

    private static bool IsUsualNullWord(ReadOnlySpan<byte> text) =>
        text is not [>= (byte)'0' and <= (byte)'9', ..] && text.Length <= 7 && (text.SequenceEqual("–"u8) || text.SequenceEqual("—"u8)
            || IsAny(text, @"na n/a null none nil \n - -- ? . n.a. <na> nat (null) #n/a #div/0! #value! #ref! #num! #name? #null!"u8));
}
