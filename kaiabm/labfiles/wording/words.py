"""Words in the languages of clock labs, turned into the English that the other steps know."""

import functools
import re
import unicodedata

# Accents and case do not count. A word that is missing here leads to a refusal, not to a guess.
_TRANSLATIONS = {
    "time": "times zeit zeiten zeitangaben temps tiempo tiempos tempo tempi tijd tid aika czas cas zaman "
    "idő время duration dauer durée duración duração durata süre 時間 时间 시간",
    "timepoint": "timepoints zeitpunkt tijdstip",
    "clock": "uhrzeit uhr tageszeit orario horario horaire klockslag tod 時刻 时刻 시각",
    "hours": "hrs stunden heures horas ore uren timmar timer tuntia godziny godz hodiny hod часы часов часах",
    "hour": "hr stunde heure hora ora uur godzina saat óra час ч 小时 小時",
    "minutes": "mins minuten minutos minuti minuter minutter minuuttia minuutit minuty minut minutach dakika "
    "минуты минут минутах",
    "min": "mn мин 分钟 分鐘 分 분",
    "seconds": "secs sekunden secondes segundos secondi seconden sekunder sekundy секунды секунд секундах",
    "sec": "sek seg сек 秒 초",
    "days": "tage tagen jours días giorni dagen dagar dage dni дни сутки 日数 天数",
    "day": "tag jour día giorno dag dzień gün день 日目 日 天 일",
    "date": "datum fecha дата 日付 日期 날짜",
    "in": "en em в",
    "of": "de del du des der di do da von van",
    "unit": "units einheit unité unidad unidade unità 単位 单位",
    "phosphorylated": "リン酸化 りん酸化 磷酸化 인산화",
    "unphosphorylated": "非リン酸化 脱リン酸化 未リン酸化 非磷酸化 未磷酸化 去磷酸化 비인산화 탈인산화",
    "non": "not nicht no não sin niet nie ikke icke не",
    "doubly": "double doppelt doblemente doble doublement duplamente both dual",
    "percent": "pct perc percentage prozent pourcentage pourcent porcentaje porcentagem percentual "
    "percentuale procent процент 百分比",
    "fraction": "frac fractions proportion share anteil fracción fração frazione fractie andel taux доля "
    "割合 比率 比例 率 비율",
    "total": "tot gesamt totale totaal totalt всего 合計 总",
    "sum": "summe somme suma soma somma сумма",
    "mean": "avg ave average means mittelwert mittel durchschnitt moyenne moy media promedio gemiddelde "
    "medel średnia среднее 平均値 平均值 平均 평균",
    "sd": "stdev stddev stdv stabw standardabweichung écart desviación desvio deviazione deviation "
    "標準偏差 标准差 표준편차",
    "error": "err errors stderr fehler standardfehler erreur errore erro 標準誤差 誤差 误差",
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
    "protein": "protéine proteína",
    "replicate": "rep repl replicates repeat replica replikat wiederholung wdh réplicat répétition "
    "repetición repetição повтор 反復 重复",
    "lane": "spur bahn piste puits carril corsia レーン 泳道",
    "notes": "note comment comments remark remarks bemerkung bemerkungen kommentar notiz notizen remarque "
    "remarques commentaire notas nota comentario comentarios observaciones 備考 备注",
    "temperature": "temp temperatur temperatura temperatuur температура 温度 온도",
    "concentration": "conc concentrations konz konzentration konzentrationen concentración 濃度 浓度",
}
_PHOSPHO = re.compile(r"(.*?)(?:phosphoryl|fosforil|fosforyl|фосфорил|(?:phospho|phosph|phos|fosfo)$)(.*)")
_NEGATIONS = {"un", "non", "de", "des", "nicht", "nie", "ne", "не", "on", "onge", "o", "u", "no", "hypo"}


def _fold(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.lower())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


_ENGLISH = {_fold(word): english for english, words in _TRANSLATIONS.items() for word in words.split()}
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
        if stem[1] in ("", "auto", "ge", "hyper", "u") and not word.startswith("uf"):
            return "phosphorylated"
        if stem[1] in _NEGATIONS and not re.match("ation|ierung|acion", stem[2]):  # that is the process
            return "unphosphorylated"
    return "time" if re.fullmatch(r".{4,}(?<!tages)(zeit|tijd)", word) else word


@functools.lru_cache(maxsize=4096)
def english(text: str) -> str:
    """In lower case, with each known word in its one English form."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", spaced(text))  # TimeMin
    text = re.sub(r"[^\W\d_]+", _translate, _fold(text)).replace("μ", "u")
    return " ".join(re.sub(r"\bnon[\s_.-]+(phosphorylated|p\b)", "unphosphorylated", text).split())


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", english(text))


def says(text: str, vocabulary: str) -> bool:
    """Whether the text has one of the words of the vocabulary."""
    return not set(words(text)).isdisjoint(vocabulary.split())
