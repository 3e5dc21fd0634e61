using System.IO.Compression;
using System.Text.RegularExpressions;
using System.Xml;
using DistributedMining.Formats.Values;
using ExcelDataReader;

namespace DistributedMining.Formats.Excel;

/// <summary>Turns a sheet's values into cells. A sheet holds dates and times as serial numbers: days since 1900, or since 1904.</summary>
/// <param name="hasUnread1904Flag">Whether the workbook counts from 1904 although the library counts from 1900.</param>
internal sealed partial class SheetCells(bool hasUnread1904Flag)
{
    private const int DaysFrom1900To1904 = 1462;

    /// <summary>The serial number of 1 March 1900. Excel counts a 29 February before it, which never was.</summary>
    private const int FirstTrueSerial = 61;

    /// <summary>The library knows only <c>date1904="1"</c>. LibreOffice writes <c>true</c>, which the standard allows as well.</summary>
    public static bool HasUnread1904Flag(Stream workbook)
    {
        string? flag = null;
        using (var zip = new ZipArchive(workbook, ZipArchiveMode.Read, leaveOpen: true))
        {
            if (zip.Entries.FirstOrDefault(entry => entry.Name.Equals("workbook.xml", StringComparison.OrdinalIgnoreCase)) is { } part)
            {
                using var xml = XmlReader.Create(part.Open(), new XmlReaderSettings { CloseInput = true });
                while (flag is null && xml.Read() && xml.LocalName != "sheets")
                {
                    flag = xml.LocalName == "workbookPr" ? xml.GetAttribute("date1904") : null;
                }
            }
        }

        workbook.Position = 0;
        return flag != "1" && flag?.Trim().ToLowerInvariant() is "1" or "true" or "on";
    }

    public (string Text, CellKind Kind) Read(IExcelDataReader sheet, int column) => sheet.GetValue(column) switch
    {
        string text => (text.Trim(' ', '\t'), CellKind.Bare),
        bool truth => (truth ? "true" : "false", CellKind.Boolean),
        DateTime time => (TextOf(time, sheet.GetNumberFormatString(column) ?? ""), CellKind.String),
        TimeSpan span => (TextOf(span), CellKind.String),
        double number => CellOf(number, sheet.GetNumberFormatString(column)),
        int number => CellOf(number, sheet.GetNumberFormatString(column)),
        _ => ("", CellKind.Null),
    };

    /// <summary>Postcodes are often numbers that are only shown with their leading zeros.</summary>
    private static (string, CellKind) CellOf(double number, string? format)
    {
        if (!double.IsInteger(number) || Math.Abs(number) > NumberText.LargestExactInteger)
        {
            return (Invariant($"{number}"), CellKind.Number);
        }

        return format is ['0', '0', '0', ..] && format.All(digit => digit == '0')
            ? (((long)number).ToString(format, CultureInfo.InvariantCulture), CellKind.Bare)
            : (Invariant($"{(long)number}"), CellKind.Number);
    }

    /// <summary>To the millisecond, which is as far as Excel goes.</summary>
    private static string TextOf(TimeSpan span)
    {
        var length = TimeSpan.FromMilliseconds((long)Math.Round(Math.Abs(span.TotalMilliseconds)));
        string sign = span < TimeSpan.Zero && length > TimeSpan.Zero ? "-" : "";
        string fraction = Invariant($".{length.Milliseconds:D3}").TrimEnd('0').TrimEnd('.');
        return Invariant($"{sign}{(long)length.TotalHours:D2}:{length.Minutes:D2}:{length.Seconds:D2}{fraction}");
    }

    /// <summary>The serial number from which the library made a date, when it counted from 1900.</summary>
    private static double SerialOf(DateTime time) => time.ToOADate() switch
    {
        // The library adds a day to small serial numbers, so only a negative one lands here, and it has lost its sign.
        > 0 and < 1 and var days => -days,
        >= 1 and < FirstTrueSerial and var days => days - 1,
        var days => days,
    };

    /// <summary>Colours, locales and literal text, whose letters stand for no part of a date.</summary>
    [GeneratedRegex("""\[[^\]]*\]|"[^"]*"|\\.""")]
    private static partial Regex Decorations();

    private string TextOf(DateTime time, string format)
    {
        if (time.Year <= 1904 && time.Year >= 1899)
        {
            double serial = SerialOf(time);
            if (!Decorations().Replace(format, "").AsSpan().ContainsAny("dDyY"))
            {
                // A time without a date, which may be negative or longer than a day. Near 1904 the library has counted from then.
                return TextOf(TimeSpan.FromDays(time.Year >= 1903 ? serial - DaysFrom1900To1904 : serial));
            }

            if (serial is >= 0 and < 1 && !hasUnread1904Flag)
            {
                return TextOf(time.TimeOfDay);
            }
        }

        if (hasUnread1904Flag)
        {
            time = DateTime.FromOADate(SerialOf(time) + DaysFrom1900To1904);
        }

        return time.ToString(time.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-ddTHH:mm:ss.FFF", CultureInfo.InvariantCulture);
    }
}
