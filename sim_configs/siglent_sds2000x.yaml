# A Siglent SDS2000X HD scope, at its factory presets.
# pyvisa-sim loads this file as it stands. The twin also reads `header` and `words`, the manual's spellings.
spec: "1.1"
devices:
  scope:
    eom:
      TCPIP SOCKET: {q: "\n", r: "\n"}
    dialogues:
      - {q: "*IDN?", r: "Siglent Technologies,SDS2104X HD,SIMULATED,2.5.1.2.3.1"}
      - {q: "*OPC?", r: "1"}
      - {q: "*RST"}
      - {q: "*CLS"}
    properties:
      division:
        header: ":TIMebase:SCALe"
        default: 1.0e-6
        getter: {q: ":TIM:SCAL?", r: "{:.6E}"}
        setter: {q: ":TIM:SCAL {}"}
        specs: {type: float, min: 1.0e-9, max: 1000}
      acquisition:
        header: ":ACQuire:TYPE"
        default: "NORM"
        getter: {q: ":ACQ:TYPE?", r: "{}"}
        setter: {q: ":ACQ:TYPE {}"}
        specs: {type: str, valid: ["NORM", "PEAK"]}
        words: [NORMal, PEAK]
      management:
        header: ":ACQuire:MMANagement"
        default: "AUTO"
        getter: {q: ":ACQ:MMAN?", r: "{}"}
        setter: {q: ":ACQ:MMAN {}"}
        specs: {type: str, valid: ["AUTO", "FSR", "FMD"]}
        words: [AUTO, FSRate, FMDepth]
      depth:
        header: ":ACQuire:MDEPth"
        default: "10M"
        getter: {q: ":ACQ:MDEP?", r: "{}"}
        setter: {q: ":ACQ:MDEP {}"}
        specs: {type: str, valid: ["10K", "100K", "1M", "10M", "100M"]}
      rate:
        header: ":ACQuire:SRATe"
        default: 1.0e+9
        getter: {q: ":ACQ:SRAT?", r: "{:.6E}"}
        setter: {q: ":ACQ:SRAT {}"}
        specs: {type: float, min: 1, max: 2.0e+9}
      source:
        header: ":WAVeform:SOURce"
        default: "C1"
        getter: {q: ":WAV:SOUR?", r: "{}"}
        setter: {q: ":WAV:SOUR {}"}
        specs: {type: str, valid: ["C1", "C2", "C3", "C4"]}
      width:
        header: ":WAVeform:WIDTh"
        default: "BYTE"
        getter: {q: ":WAV:WIDT?", r: "{}"}
        setter: {q: ":WAV:WIDT {}"}
        specs: {type: str, valid: ["BYTE", "WORD"]}
      thinning:
        header: ":WAVeform:INTerval"
        kept: true
        default: 1
        getter: {q: ":WAV:INT?", r: "{:d}"}
        setter: {q: ":WAV:INT {}"}
        specs: {type: int, min: 1, max: 1000000}
      start:
        header: ":WAVeform:STARt"
        default: 0
        getter: {q: ":WAV:STAR?", r: "{:d}"}
        setter: {q: ":WAV:STAR {}"}
        specs: {type: int, min: 0, max: 1000000000}
      points:
        header: ":WAVeform:POINt"
        default: 0
        getter: {q: ":WAV:POIN?", r: "{:d}"}
        setter: {q: ":WAV:POIN {}"}
        specs: {type: int, min: 0, max: 1000000000}
    channels:
      inputs:
        ids: [1, 2, 3, 4]
        can_select: true
        properties:
          "on":
            header: ":CHANnel{ch_id}:SWITch"
            default: "OFF"
            getter: {q: ":CHAN{ch_id}:SWIT?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:SWIT {}"}
            specs: {type: str, valid: ["ON", "OFF"]}
          scale:
            header: ":CHANnel{ch_id}:SCALe"
            default: 1
            getter: {q: ":CHAN{ch_id}:SCAL?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:SCAL {}"}
            specs: {type: float, min: 0.001, max: 100}
          probe:
            header: ":CHANnel{ch_id}:PROBe"
            default: 1
            getter: {q: ":CHAN{ch_id}:PROB?", r: "{:.6E}"}
            specs: {type: float, min: 0.01, max: 1000}
          offset:
            header: ":CHANnel{ch_id}:OFFSet"
            default: 0
            getter: {q: ":CHAN{ch_id}:OFFS?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:OFFS {}"}
            specs: {type: float, min: -10, max: 10}
          coupling:
            header: ":CHANnel{ch_id}:COUPling"
            default: "DC"
            getter: {q: ":CHAN{ch_id}:COUP?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:COUP {}"}
            specs: {type: str, valid: ["AC", "DC"]}
          limit:
            header: ":CHANnel{ch_id}:BWLimit"
            default: "FULL"
            getter: {q: ":CHAN{ch_id}:BWL?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:BWL {}"}
            specs: {type: str, valid: ["FULL", "20M"]}
          impedance:
            header: ":CHANnel{ch_id}:IMPedance"
            default: "ONEM"
            getter: {q: ":CHAN{ch_id}:IMP?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:IMP {}"}
            specs: {type: str, valid: ["ONEM", "FIFT"]}
            words: [ONEMeg, FIFTy]
          invert:
            header: ":CHANnel{ch_id}:INVert"
            default: 0
            getter: {q: ":CHAN{ch_id}:INV?", r: "{:d}"}
            setter: {q: ":CHAN{ch_id}:INV {}"}
            specs: {type: int, valid: [0, 1]}
          skew:
            header: ":CHANnel{ch_id}:SKEW"
            default: 0
            getter: {q: ":CHAN{ch_id}:SKEW?", r: "{:.6E}"}
            setter: {q: ":CHAN{ch_id}:SKEW {}"}
            specs: {type: float}
          unit:
            header: ":CHANnel{ch_id}:UNIT"
            default: "V"
            getter: {q: ":CHAN{ch_id}:UNIT?", r: "{}"}
            setter: {q: ":CHAN{ch_id}:UNIT {}"}
            specs: {type: str, valid: ["V", "A"]}
resources:
  TCPIP::127.0.0.1::5025::SOCKET:
    device: scope
