"""Words in the languages of clock labs, turned into the English that the other steps know."""

import functools
import re
import unicodedata

# Accents and case do not count. A word that is missing here leads to a refusal, not to a guess.
_TRANSLATIONS = {
    "time": "times zeit zeiten zeitangaben temps tiempo tiempos tempo tempi tijd tid aika czas cas zaman "
    "idő χρόνος waktu aeg laikas vrijeme vreme timp время duration dauer durée duración duração durata süre "
    "時間 时间 시간",
    "timepoint": "timepoints zeitpunkt tijdstip tidpunkt",
    "timestamp": "datetime zeitstempel horodatage 日時",
    "clock": "uhrzeit uhr tageszeit orario horario horaire klockslag tod klokken kellonaika 時刻 时刻 시각",
    "hours": "hrs stunden heures horas ore uren timmar timer tuntia godziny godz hodiny hod часы часов часах "
    "ώρες",
    "hour": "hr stunde heure hora ora uur godzina saat óra час ч 小时 小時",
    "minutes": "mins dakika",
    "min": "mn dk λεπτά menit phút мин 分钟 分鐘 分 분",
    "seconds": "secs secondes segundos secondi seconden saniye",
    "sec": "sek seg сек 秒 초",
    "days": "tage tagen jours días giorni dagen dagar dage dni дни сутки 日数 天数",
    "day": "tag versuchstag journée jour día giorno dag dzień gün день 日目 日 天 일",
    "date": "datum fecha дата 日付 日期 날짜",
    "in": "en em в",
    "of": "de del du des der di do da von van",
    "unit": "units einheit unité unidad unidade unità 単位 单位",
    "phosphorylated": "リン酸化 りん酸化 磷酸化 인산화",
    "unphosphorylated": "非リン酸化 脱リン酸化 未リン酸化 非磷酸化 未磷酸化 去磷酸化 비인산화 탈인산화",
    "non": "not nicht no não sin niet nie ikke icke не ne ei ej inte nem non tidak",
    "doubly": "double doppelt doblemente doble doublement duplamente both dual",
    "percent": "pct perc percentage prozent pourcentage pourcent porcentaje porcentagem percentual "
    "percentuale procent процент 百分比",
    "fraction": "frac fractions proportion share anteil fracción fração frazione fractie andel taux доля "
    "割合 比率 比例 率 비율",
    "total": "tot gesamt totale totaal totalt всего 合計 总",
    "sum": "summe somme suma soma somma сумма",
    "median": "médiane mediana",
    "max": "maximum máximo massimo 最大",
    "background": "bkg bg hintergrund fond fondo fundo 背景",
    "am": "午前 上午 오전",
    "pm": "午後 下午 오후",
    "mean": "mw avg ave average means mittelwert mittel durchschnitt moyenne moy media promedio gemiddelde "
    "medel średnia среднее 平均値 平均值 平均 평균",
    "sd": "σ iqr stdev stddev stdv stabw standardabweichung écart desviación desvio deviazione deviation "
    "標準偏差 标准差 표준편차",
    "error": "uncertainty err errors stderr fehler standardfehler erreur errore erro 標準誤差 誤差 误差",
    "intensity": "intensities intensität intensitäten bandenintensität intensité intensités intensidad "
    "intensidades intensidade intensità intensiteit интенсивность 強度 强度 灰度",
    "area": "areas fläche flächen peakfläche aire aires 面積 面积",
    "band": "bands bande banden bandes banda bandas バンド 条带",
    "upper": "top obere oben supérieure superior superiore",
    "lower": "bottom untere unten inférieure inferior inferiore",
    "normalized": "normalised norm normiert normalisiert normalisé normalisée normalizado normalizzato",
    "reaction": "rxn reaktion ansatz réaction reacción reação reazione reactie",
    "sample": "probe échantillon muestra amostra campione monster образец サンプル 試料 样品",
    "condition": "bedingung condición condizione 条件",
    "strain": "stamm souche cepa",
    "protein": "protéine proteína proteine",
    "replicate": "rep reps repl replicates messung versuch essai ensayo lauf durchgang replicata replicato "
    "repeat replica replikat wiederholung wdh réplicat répétition repetición repetição повтор 反復 重复",
    "lane": "lanes spur bahn piste puits carril corsia レーン 泳道",
    "notes": "note comment comments remark remarks bemerkung bemerkungen kommentar notiz notizen remarque "
    "remarques commentaire notas nota comentario comentarios observaciones 備考 备注",
    "temperature": "temp temperatur temperatura temperatuur температура 温度 온도",
    "concentration": "conc concentrations konz konzentration konzentrationen concentración 濃度 浓度",
}
_PHOSPHO = re.compile(r"(.*?)(?:phosphoryl|fosforil|fosforyl|фосфорил|(?:phospho|phosph|phos|fosfo)$)(.*)")
_NEGATIONS = "un non de des nicht nie nieu ne не де on onge o u no not hypo"
_STEMS = {"minutes": r"minuu?t(?!e$).{0,6}|минут.*", "seconds": r"sekun[dt].*|секунд.*", "min": "minim(um|o)"}
_STEMS["circadian"] = r"[cz]ir[ck]adi[ae]n.*"
_STEMS["time"] = r".{4,}(?<!tages)(zeit|tijd|dauer|stid)"


def folded(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.lower())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


_ENGLISH = {folded(word): english for english, words in _TRANSLATIONS.items() for word in words.split()}
_UNSPACED = re.compile("|".join(sorted((w for w in _ENGLISH if w >= "\u3000"), key=len, reverse=True)))


def spaced(text: str) -> str:
    """With spaces round the known words of scripts that use none."""
    if text.isascii():
        return text
    text = re.sub(r"(?<=[\d(\[]) ?(時間|시간|時(?!刻))", " h ", text)  # after a number, "time" means hours
    return _UNSPACED.sub(r" \g<0> ", text)


def _translate(match: re.Match[str]) -> str:
    word = match[0]
    if word in _ENGLISH:
        return _ENGLISH[word]
    if stem := _PHOSPHO.fullmatch(word):
        if re.search("mat(on|to)|[ae]tlan|memis|mamis", stem[2]):  # Finnish, Hungarian, Turkish
            return "unphosphorylated"
        if stem[1] in ("", "auto", "ge", "hyper") or word.startswith("ufosforylow"):  # Polish
            return "phosphorylated"
        is_process = re.match("ation|ierung|acion", stem[2])
        if stem[1] in _NEGATIONS.split() and not is_process:
            return "unphosphorylated"
    return next((known for known, pattern in _STEMS.items() if re.fullmatch(pattern, word)), word)


@functools.lru_cache(maxsize=4096)
def english(text: str) -> str:
    """In lower case, with each known word in its one English form."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", spaced(text))  # TimeMin
    text = re.sub(r"[^\W\d_]+", _translate, folded(text)).replace("μ", "u")
    return " ".join(re.sub(r"\bnon[\s_.-]+(phosphorylated|p\b)", "unphosphorylated", text).split())


def foreign_words(text: str) -> int:
    """How many known words the text has that are not ASCII."""
    found = re.findall(r"[^\W\d_]+", spaced(text))
    return sum(not w.isascii() and (w >= "\u3000" or len(w) > 2) and english(w) != folded(w) for w in found)


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", english(text))


def says(text: str, vocabulary: str) -> bool:
    """Whether the text has one of the words of the vocabulary."""
    return not set(words(text)).isdisjoint(vocabulary.split())
