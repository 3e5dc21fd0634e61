using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Formats.Values;

/// <summary>Reads dates and times in ISO form, with slashes or dots, or with English month names. Zoned times become UTC.</summary>
internal ref struct TimeText(ReadOnlySpan<byte> text, bool monthFirstIsGiven)
{
    public const int LastTwoDigitYear = 2068;
    private const long Second = 1_000_000, Minute = 60 * Second, Hour = 60 * Minute;

    private static readonly string[] Months = DateTimeFormatInfo.InvariantInfo.MonthNames[..12];
    private static readonly string[] Days = DateTimeFormatInfo.InvariantInfo.DayNames;

    private ReadOnlySpan<byte> rest = text;

    // While the order is open, month and day are just the first number and the second.
    private int year, month, day;
    private bool orderIsOpen;
    private long timeOfDay;
    private Seen kind = Seen.Date;

    private static ReadOnlySpan<short> DaysBeforeMonth => [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

    /// <summary>Exactly yyyy-mm-dd.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryIsoDate(ReadOnlySpan<byte> text, out int days)
    {
        days = 0;
        return text.Length == 10 && text[4] == '-' && text[7] == '-'
            && TryDays((Pair(text, 0) * 100) + Pair(text, 2), Pair(text, 5), Pair(text, 8), out days);
    }

    /// <summary>Whether it starts as ISO 8601 does. Only such JSON strings are taken for dates unasked.</summary>
    public static bool StartsIso(ReadOnlySpan<byte> text) => text.Length is >= 10 and <= 40 && TryIsoDate(text[..10], out _);

    public static Seen Classify(ReadOnlySpan<byte> text, Spelling spelling)
    {
        var time = new TimeText(text, spelling.MonthMayLeadDots);
        if (!time.Read())
        {
            return Seen.None;
        }

        bool asRead = time.TryValue(swapped: false, out _), swapped = time.orderIsOpen && time.TryValue(swapped: true, out _);
        return !time.orderIsOpen ? (asRead ? time.kind : Seen.None)
            : asRead && swapped ? time.kind | Seen.EitherOrder
            : asRead ? time.kind | Seen.MonthFirst
            : swapped ? time.kind | Seen.DayFirst
            : Seen.None;
    }

    public static bool TryParse(ReadOnlySpan<byte> text, Spelling spelling, bool? dayFirst, out long microseconds, out Seen kind)
    {
        var time = new TimeText(text, spelling.MonthMayLeadDots);
        microseconds = 0;
        bool parsed = time.Read() && (!time.orderIsOpen || dayFirst is not null)
            && time.TryValue(time.orderIsOpen && dayFirst == true, out microseconds);
        kind = time.orderIsOpen ? Seen.None : time.kind;
        return parsed;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Pair(ReadOnlySpan<byte> text, int at)
    {
        uint tens = (uint)(text[at] - '0'), ones = (uint)(text[at + 1] - '0');
        return tens > 9 || ones > 9 ? -10_000 : (int)((tens * 10) + ones);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryDays(int year, int month, int day, out int days)
    {
        days = 0;
        if ((uint)(year - 1) >= 9999 || (uint)(month - 1) >= 12)
        {
            return false;
        }

        int leap = DateTime.IsLeapYear(year) ? 1 : 0, past = year - 1, before = DaysBeforeMonth[month - 1];
        days = Epoch.FirstDay + (past * 365) + (past / 4) - (past / 100) + (past / 400) + before + (month > 2 ? leap : 0) + day - 1;
        return day >= 1 && day <= DaysBeforeMonth[month] - before + (month == 2 ? leap : 0);
    }

    private readonly bool TryValue(bool swapped, out long microseconds)
    {
        bool valid = TryDays(year, swapped ? day : month, swapped ? month : day, out int days);
        microseconds = (days * Epoch.MicrosecondsPerDay) + timeOfDay;
        return valid && microseconds >= Epoch.FirstDay * Epoch.MicrosecondsPerDay
            && microseconds < (Epoch.LastDay + 1) * Epoch.MicrosecondsPerDay;
    }

    private bool Read() => rest.Length is >= 6 and <= 64 && ReadDate() && (rest.IsEmpty || (ReadTime() && ReadZone() && rest.IsEmpty));

    private bool ReadDate()
    {
        if (Name(Days) > 0)
        {
            Skip(", "u8);
        }

        month = Name(Months);
        if (month > 0)
        {
            return Skip(" .-"u8) && Number(out day) is 1 or 2 && SkipOrdinal() && Skip(", -"u8) && Number(out year) == 4;
        }

        int firstDigits = Number(out int first);
        if (firstDigits == 0 || !SkipOrdinal() || rest.IsEmpty)
        {
            return false;
        }

        byte separator = rest[0];
        if (!Skip("-/. "u8))
        {
            return false;
        }

        month = Name(Months);
        if (month > 0)
        {
            (year, day) = (first, first);
            return Skip("-/., "u8) && (firstDigits == 4 ? Number(out day) is 1 or 2 : firstDigits <= 2 && ReadYear(mayBeShort: true));
        }

        int secondDigits = Number(out int second);
        if (separator == ' ' || secondDigits is not (1 or 2) || !Take(separator))
        {
            return false;
        }

        if (firstDigits == 4)
        {
            (year, month) = (first, second);
            return Number(out day) is 1 or 2;
        }

        // Dots put the day first. Short years are left alone where 1.2.10 may be a version, and 21-03-04 may start with its year.
        orderIsOpen = separator != '.' || monthFirstIsGiven;
        (month, day) = orderIsOpen ? (first, second) : (second, first);
        return firstDigits <= 2 && ReadYear(mayBeShort: separator == '/' || (separator == '.' && firstDigits + secondDigits == 4));
    }

    private bool ReadYear(bool mayBeShort)
    {
        int digits = Number(out year);
        year += digits != 2 ? 0 : year <= LastTwoDigitYear % 100 ? 2000 : 1900;
        return digits == 4 || (digits == 2 && mayBeShort);
    }

    private bool ReadTime()
    {
        int second = 0;
        kind = Seen.Time;
        if (!Skip("T ,:"u8) || Number(out int hour) is not (1 or 2) || !Take((byte)':') || Number(out int minute) != 2
            || (Take((byte)':') && Number(out second) != 2))
        {
            return false;
        }

        if (Take((byte)'.') || Take((byte)','))
        {
            for (long unit = Second / 10; rest is [>= (byte)'0' and <= (byte)'9', ..]; unit /= 10, rest = rest[1..])
            {
                timeOfDay += (rest[0] - '0') * unit;
                kind |= unit == 0 && rest[0] != '0' ? Seen.FineTime : 0;
            }
        }

        Skip(" "u8);
        rest = rest.StartsWith("\u202F"u8) ? rest[3..] : rest;
        if (rest.Length >= 2 && (rest[1] | 32) == 'm' && (rest[0] | 32) is 'a' or 'p')
        {
            hour = hour is < 1 or > 12 ? 24 : (hour % 12) + ((rest[0] | 32) == 'p' ? 12 : 0);
            rest = rest[2..];
        }

        timeOfDay += (hour * Hour) + (minute * Minute) + (second * Second);
        return hour < 24 && minute < 60 && second < 60;
    }

    private bool ReadZone()
    {
        Skip(" "u8);
        kind |= rest.IsEmpty ? 0 : Seen.Zoned;
        rest = rest.StartsWith("UTC"u8) || rest.StartsWith("GMT"u8) ? rest[3..] : rest is [(byte)'Z' or (byte)'z'] ? default : rest;
        int sign = Take((byte)'+') ? 1 : Take((byte)'-') ? -1 : 0, minutes = 0;
        if (sign == 0)
        {
            return true;
        }

        int digits = Number(out int hours);
        if (digits == 4)
        {
            (hours, minutes) = Math.DivRem(hours, 100);
        }
        else if (digits is not (1 or 2) || (Take((byte)':') && Number(out minutes) != 2))
        {
            return false;
        }

        timeOfDay -= sign * ((hours * Hour) + (minutes * Minute));
        return hours <= 15 && minutes < 60;
    }

    /// <summary>Reads up to five digits, and gives their count.</summary>
    private int Number(out int value)
    {
        int digits = 0;
        value = 0;
        for (; digits < 5 && digits < rest.Length && char.IsAsciiDigit((char)rest[digits]); digits++)
        {
            value = (value * 10) + rest[digits] - '0';
        }

        rest = rest[digits..];
        return digits;
    }

    /// <summary>Reads a name or its first three letters or more, and gives its number from 1; 0 if there is none.</summary>
    private int Name(string[] names)
    {
        int length = 0;
        while (length < rest.Length && char.IsAsciiLetter((char)rest[length]))
        {
            length++;
        }

        for (int i = 0; length >= 3 && i < names.Length; i++)
        {
            if (length <= names[i].Length && Ascii.EqualsIgnoreCase(rest[..length], names[i].AsSpan(0, length)))
            {
                rest = rest[length..];
                return i + 1;
            }
        }

        return 0;
    }

    private bool SkipOrdinal()
    {
        rest = rest.Length > 2 && rest[0] > '9' && Spelling.IsAny(rest[..2], "st nd rd th"u8) ? rest[2..] : rest;
        return true;
    }

    private bool Take(byte expected)
    {
        bool found = rest.Length > 0 && rest[0] == expected;
        rest = found ? rest[1..] : rest;
        return found;
    }

    /// <summary>Passes one or two of these separators, and tells whether there was any.</summary>
    private bool Skip(ReadOnlySpan<byte> separators)
    {
        int count = 0;
        while (count < 2 && count < rest.Length && separators.Contains(rest[count]))
        {
            count++;
        }

        rest = rest[count..];
        return count > 0;
    }
}
